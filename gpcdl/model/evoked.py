"""A trace's response that is the same in every trial, and may show only in their average.

The noise is read from how the trials differ from that average, so no response can pass for its colour.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .constants import BRIEF_COST
from .envelope import best_bump, learn_envelope, with_shoulders
from .evidence import Quadratic, log_evidence, rough_evidence
from .kernels import Kernel, toeplitz
from .noise import MAX_ORDER, Colour, estimate_colour
from .response import Response

_BOTH_FREE = np.ones(2)


class _Noise(NamedTuple):
    """`variance` (M,) is what is left once it is whitened."""

    colour: Colour
    variance: Floats


def fit_evoked(trials: Floats) -> Response:
    """From (J, M, N) `trials` of about unit variance, with NaN where they were not observed."""
    seen = np.isfinite(trials)
    centred = trials - _mean(trials, axis=2)
    average = _mean(centred, axis=0)[0]
    size = float(np.linalg.norm(average)) + 1e-12
    apart = (centred - average) * np.sqrt(len(trials) / (len(trials) - 1))
    hessian = size**2 * _information(_noise_in(apart), seen.sum(axis=0))
    model = Quadratic(hessian, (hessian @ average[..., None])[..., 0] / size)

    kernel = Kernel("matern", 1.5, trials.shape[2])
    snr = float(np.einsum("mkk->mk", hessian).mean()) + 1e-12
    scales = rough_evidence(average[None] / size * np.sqrt(snr), snr, kernel, _BOTH_FREE, _BOTH_FREE)[1][0]
    found = learn_envelope(model, kernel, scales, average / size + 1e-12, best_bump(model))
    evidence = log_evidence(model.under(found.envelope), kernel.matrix(*found.scales))
    price = np.vdot(found.template, model.target - 0.5 * model.times(found.template)) - evidence
    price += min(found.gain, BRIEF_COST)

    # Other models are weighed against noise that is fitted to all of the data, so this one is too.
    curve = size * found.template
    ratio = _noise_in(centred).variance / _noise_in(centred - curve).variance
    gain = float(0.5 * seen.sum(axis=(0, 2)) @ np.log(ratio) - price)
    envelope = with_shoulders(found.envelope) if found.gain else found.envelope
    return Response(curve, envelope, gain, np.zeros(len(curve)))


def _mean(values: Floats, axis: int) -> Floats:
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    return np.asarray(np.nansum(values, axis=axis, keepdims=True) / np.maximum(count, 1))


def _noise_in(trials: Floats) -> _Noise:
    apart = np.pad(trials, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    joined = apart.swapaxes(0, 1).reshape(trials.shape[1], -1)
    order = min(MAX_ORDER, trials.shape[2] // 8)
    colour = estimate_colour(np.nan_to_num(joined), np.isfinite(joined).astype(np.float32), order)
    return _Noise(colour, colour.unpredicted * (_mean(joined**2, axis=1)[:, 0] + 1e-9))


def _information(noise: _Noise, counts: Floats) -> Floats:
    """(M, N, N): the precision of an average of `counts` trials, each with a level of its own."""
    n_bins = counts.shape[1]
    matrices = []
    for taps, variance, count in zip(noise.colour.filters, noise.variance, counts, strict=True):
        whitening = np.tril(toeplitz(np.pad(taps, (0, n_bins - len(taps)))))[len(taps) - 1 :] * np.sqrt(count)
        matrix = whitening.T @ whitening / variance
        in_level = matrix.sum(axis=1)
        matrices.append(matrix - np.outer(in_level, in_level) / (in_level.sum() + 1e-12))
    return np.array(matrices)
