"""Where a template begins and ends: an envelope w over the stationary prior, w(k) Σ(k, k′) w(k′).

It is a logistic rise times a logistic fall, on a floor, so it has a plateau and exponential tails. Their
places and widths maximise the marginal likelihood, together with the lengthscale and the variance.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .constants import ENVELOPE_EVIDENCE, ENVELOPE_FLOOR, ENVELOPE_SHOULDER, FAINT_END, WINDOW_MARGIN
from .evidence import Quadratic, evidence_slopes, improve, log_evidence, posterior_mode, scale_derivatives
from .kernels import Kernel

_MOST_STEPS = 12
_HALVINGS = (1.0, 0.4, 0.15)
_BOTH_FREE = np.ones(2)


class Enveloped(NamedTuple):
    """`envelope` (K,) peaks at 1, and `template` (M, K) is the mode under it, with these `scales`."""

    envelope: Floats
    template: Floats
    scales: Floats
    gain: float


class Guess(NamedTuple):
    """The template lies between lags `first` and `last`."""

    lengthscale: float
    variance: float
    first: float
    last: float


class _Summit(NamedTuple):
    log_evidence: float
    envelope: Floats
    scales: Floats


def extent_of(template: Floats, share: float) -> tuple[int, int]:
    """The first and last lags of an (M, K) template, leaving `share` of its energy beyond each."""
    energy = np.cumsum((template**2).sum(axis=0))
    first, last = np.searchsorted(energy, np.array([share, 1 - share]) * energy[-1])
    return int(first), int(last)


def duration_of(templates: Floats) -> int:
    """The window that (C, M, K) templates need, whatever window they are in."""
    longest = 0.0
    for template in templates:
        first, last = extent_of(template, FAINT_END)
        size = np.linalg.norm(template, axis=0)
        half_life = np.append(size[size.argmax() :] < size.max() / 2, True).argmax()
        # A short window hides the tail, which is taken to decay as it began.
        decay = half_life * np.log(1 / FAINT_END) / np.log(4)
        longest = max(longest, min(WINDOW_MARGIN * (last + 1 - first), len(size)), WINDOW_MARGIN * decay)
    return round(longest)


def learn_envelope(
    model: Quadratic, kernel: Kernel, scales: Floats, template: Floats, *others: Guess
) -> Enveloped:
    """`scales` and `template` are a first guess. The envelope is flat without evidence for it."""
    scales = improve(model, kernel, scales, _BOTH_FREE, 2)
    flat = _Summit(log_evidence(model, kernel.matrix(*scales)), np.ones(kernel.length), scales)
    first, last = extent_of(template * np.abs(template), 0.02)
    crowding = np.clip(kernel.length / (1.5 * max(last - first, 4)), 1, 10)
    guesses = (Guess(scales[0], scales[1] * crowding, first, last), *others)
    best = max((_climbed(model, kernel, guess) for guess in guesses), key=attrgetter("log_evidence"))
    if best.log_evidence - flat.log_evidence <= ENVELOPE_EVIDENCE:
        best = flat
    covariance = kernel.matrix(*best.scales) * np.outer(best.envelope, best.envelope)
    mode = posterior_mode(model.hessian, model.target[..., None], covariance).modes[..., 0]
    peak = best.envelope.max()
    return Enveloped(
        best.envelope / peak, mode, best.scales * [1, peak**2], best.log_evidence - flat.log_evidence
    )


def best_bump(model: Quadratic) -> Guess:
    """The Gaussian bump that explains most. A brief, weak response does not show in a stationary fit."""
    lags = np.arange(model.target.shape[-1])
    widths = np.geomspace(1, max(len(lags) / 4, 1), 8)
    options = np.array([(centre, width) for width in widths for centre in np.arange(0, len(lags), width)])
    bumps = np.exp(-0.5 * ((lags - options[:, :1]) / options[:, 1:]) ** 2)
    information = ((bumps @ model.hessian) * bumps).sum(axis=2) + 1e-12
    heights = model.target @ bumps.T / information
    best = (heights**2 * information).sum(axis=0).argmax()
    centre, width = options[best]
    return Guess(3 * width, float((heights[:, best] ** 2).mean()) + 1e-12, centre - width, centre + width)


def with_shoulders(envelope: Floats) -> Floats:
    """Flat over the template's body. As fitted, it could stand for the shape, in the kernel's place."""
    floor = min(envelope.min(), 2 * ENVELOPE_FLOOR)
    raised = np.tanh((envelope - floor) / ENVELOPE_SHOULDER)
    return np.asarray(floor + (1 - floor) * raised / raised.max())


def _climbed(model: Quadratic, kernel: Kernel, guess: Guess) -> _Summit:
    """Newton steps on `place`: the logs of the two scales, and then the five numbers of `_shape`."""
    unit = max(guess.last - guess.first, 4) / 2
    edges = [guess.first / unit - 0.4, -1.5, guess.last / unit + 0.4, -1.0, -4.0]
    place = np.array([np.log(guess.lengthscale), np.log(guess.variance), *edges])

    def evidence_at(place: Floats) -> float:
        envelope = _shape(place[2:], kernel.length, unit)[0]
        return log_evidence(model.under(envelope), kernel.matrix(*np.exp(place[:2])))

    best = evidence_at(place)
    for _ in range(_MOST_STEPS):
        envelope, slopes = _shape(place[2:], kernel.length, unit)
        in_scales = scale_derivatives(kernel, np.exp(place[:2]))
        in_shape = (slopes[:, :, None] + slopes[:, None, :]) * in_scales[1]
        derivatives = np.concatenate([in_scales, in_shape])
        gradient, information = evidence_slopes(model.under(envelope), in_scales[1], derivatives)
        step = np.linalg.solve(information + 0.5 * np.eye(len(place)), gradient)
        step /= max(1, np.abs(step).max())
        trials = ((evidence_at(place + size * step), size) for size in _HALVINGS)
        better, size = next((trial for trial in trials if trial[0] > best), (best, 0.0))
        place = place + size * step
        best, gained = better, better - best
        if gained < 0.05:
            break
    # A floor is kept only where the data ask for it.
    closed = np.append(place[:-1], -20.0)
    if (without_floor := evidence_at(closed)) > best - ENVELOPE_EVIDENCE:
        place, best = closed, without_floor
    return _Summit(best, _shape(place[2:], kernel.length, unit)[0], np.exp(place[:2]))


def _shape(numbers: Floats, length: int, unit: float) -> tuple[Floats, Floats]:
    """The envelope, and the slopes (5, K) of its log in `numbers`.

    These are the place and the log width of its rise, the same of its fall, and the log of its floor.
    """
    from scipy.special import expit

    rise, fall = numbers[[0, 2]]
    rise_spread, fall_spread, floor = np.exp(numbers[[1, 3, 4]])
    rise_width, fall_width = rise_spread + 0.25 / unit, fall_spread + 0.25 / unit
    lags = np.arange(length) / unit
    risen, left = (lags - rise) / rise_width, (fall - lags) / fall_width
    window = expit(risen) * expit(left)
    envelope = window + floor + ENVELOPE_FLOOR * window.max() + 1e-30
    in_rise = -window * expit(-risen) / rise_width
    in_fall = window * expit(-left) / fall_width
    slopes = [
        in_rise,
        in_rise * risen * rise_spread,
        in_fall,
        -in_fall * left * fall_spread,
        np.full(length, floor),
    ]
    return envelope, np.array(slopes) / envelope
