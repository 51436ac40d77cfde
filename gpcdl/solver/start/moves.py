"""Ways out of the two usual traps: one template that blends two shapes, and two that make up one."""

import numpy as np

from ...core.arrays import Floats
from ...model.constants import AGREED_DIFFERENCE, TWIN_DIFFERENCE
from ..state.state import State
from .seeds import unexplained

_LEAST_EVENTS = 6
# A partner at the same lag from this share of a template's events is no coincidence.
_USUALLY = 0.3
_FINER = 8  # shifts in a bin


def split_seeds(state: State) -> tuple[int, Floats, Floats] | None:
    """The template whose events vary most in shape, pushed either way along that variation."""
    from scipy.fft import dct, idct

    residual, precision = unexplained(state)
    events = state.codes.events
    length = state.problem.length
    slow = max(2, length // 4)
    best = None
    most = 0.0
    for c in np.flatnonzero(state.active):
        own = events[(events["template"] == c) & (events["probability"] > 0.5)]
        if len(own) < _LEAST_EVENTS:
            continue
        bins = own["onset"][:, None] + np.arange(length)
        errors = dct(residual[:, bins].swapaxes(0, 1), norm="ortho")[..., :slow].reshape(len(own), -1)
        _, spreads, directions = np.linalg.svd(errors - errors.mean(axis=0), full_matrices=False)
        if (excess := spreads[0] ** 2 - np.median(spreads**2)) > most:
            way = idct(directions[0].reshape(-1, slow), n=length, norm="ortho")
            way = way / np.sqrt(precision[:, bins].mean(axis=(1, 2))[:, None] + 1e-12)
            size = np.sqrt(excess / len(own)) * np.linalg.norm(way) / np.abs(own["amplitude"]).mean()
            push = np.clip(size, 0.2, 0.6) * way / np.linalg.norm(way)
            best = (int(c), state.templates[c] + push, state.templates[c] - push)
            most = excess
    return best


def merged_seed(state: State, index: int) -> Floats | None:
    """If a template's events usually have a partner at one lag, all that is fitted around those events."""
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    length = state.problem.length
    onsets = events["onset"]
    own = np.flatnonzero(events["template"] == index)
    if len(own) < _LEAST_EVENTS:
        return None
    others = own[:, None] + np.array([-3, -2, -1, 1, 2, 3])
    lags = np.where(
        (others >= 0) & (others < len(events)), onsets[others % len(events)] - onsets[own, None], 9 * length
    )
    options = np.arange(-length + 2, length - 1)
    has_partner = np.asarray((np.abs(lags[..., None] - options) <= max(1, length // 32)).any(axis=1))
    lag = int(has_partner.sum(axis=0).argmax())
    paired = own[has_partner[:, lag]]
    if len(paired) < max(_USUALLY * len(own), _LEAST_EVENTS):
        return None
    eta = state.raw_grid.eta
    bins = np.clip(onsets[paired, None] + np.arange(-length, 2 * length), 0, eta.shape[1] - 1)
    around = np.median(eta[:, bins] - state.background.level[:, None, None], axis=1)
    if state.problem.has_drift:
        around -= np.median(around, axis=1, keepdims=True)
    energy = np.convolve((around**2).sum(axis=0), np.ones(length), "valid")
    # Where several windows hold it all, take the middle one.
    start = int(np.median(np.flatnonzero(energy >= 0.995 * energy.max())))
    return np.asarray(around[:, start : start + length]) if energy.max() > 0 else None


def has_twins(state: State) -> bool:
    """Whether two templates are one shape at two places within a bin, as events off the grid would make."""
    shapes = state.shapes[state.active] * np.sqrt(state.precision)[:, None]
    if len(shapes) < 2 or state.problem.data.likelihood.for_counts:
        return False
    differences = _differences(shapes, shapes)
    np.fill_diagonal(differences, 1)
    return bool((differences < TWIN_DIFFERENCE).any())


def agree(first: State, second: State) -> bool:
    """Whether two searches are on their way to the same templates, in any order and at any shift."""
    if first.active.sum() != second.active.sum() or not first.active.any():
        return False
    differences = _differences(first.templates[first.active], second.templates[second.active])
    return bool(max(differences.min(axis=0).max(), differences.min(axis=1).max()) < AGREED_DIFFERENCE)


def _differences(first: Floats, second: Floats) -> Floats:
    """For each pair of shapes, the share of their energy in which they differ at the best shift."""
    size = 2 * first.shape[-1]
    ours, theirs = (
        np.fft.rfft(shapes / np.linalg.norm(shapes, axis=(1, 2), keepdims=True), size)
        for shapes in (first, second)
    )
    crossed = (ours[:, None] * theirs.conj()).sum(axis=2)
    return np.asarray(1 - (_FINER * np.fft.irfft(crossed, _FINER * size).max(axis=2)) ** 2)
