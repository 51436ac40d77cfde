"""A template is defined only up to a shift. This slides its window to where it holds the most of it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Floats, Ints
from .candidates import overlaps
from .codes import Codes
from .evidence import rough_evidence
from .state import State
from .statistics import gather

# Windows within this many nats of the best are as good as it. Each channel adds its own noise to the score.
_TIE = 3.0
_BOTH_FREE = np.ones(2)


def recentre(state: State, *, centre: bool) -> bool:
    """Shift each template, and its events back. Return whether any moved.

    Among equally good windows, `centre` takes the one with the template in its middle, and not the nearest.
    """
    problem, background = state.problem, state.background
    if problem.onsets is not None or not len(state.codes.events):
        return False
    length, margin = problem.length, problem.length // 2
    is_plain = not background.colour.order
    sums = gather(state.grid if is_plain else state.render_raw(), state.templates, state.codes, margin)
    precision = (background.colour.unpredicted / background.dispersion)[:, None]
    information = precision * sums.diagonal + 1e-12
    padded = np.pad(state.templates, ((0, 0), (0, 0), (margin, margin)))
    standardised = padded * np.sqrt(information) + precision * sums.gradient / np.sqrt(information)

    options, shifts = np.arange(-margin, margin + 1), np.zeros(len(padded), np.int64)
    for c in np.flatnonzero(state.active):
        windows = sliding_window_view(standardised[c], length, axis=-1).swapaxes(0, 1)
        snr = float(information[c].mean())
        scores = rough_evidence(windows, snr, problem.smooth_kernel, state.scales[c], _BOTH_FREE)[0]
        scores -= _lost_at_edges(state, int(c), options)
        tied = options[scores >= scores.max() - _TIE * np.sqrt(len(precision))]
        power = ((state.templates[c] ** 2).sum(axis=0)) ** 2
        wanted = power @ np.arange(length) / power.sum() - (length - 1) / 2 if centre else 0
        shifts[c] = tied[np.abs(tied - wanted).argmin()]
    if shifts.any():
        shift_templates(state, shifts)
    elif not is_plain:
        state.render()
    return bool(shifts.any())


def shift_templates(state: State, shifts: Ints) -> None:
    """Move each window `shifts` bins later. What comes into view is left to the next update."""
    length = state.problem.length
    padded = np.pad(state.templates, ((0, 0), (0, 0), (length, length)))
    moved = np.stack(
        [row[:, length + shift :][:, :length] for row, shift in zip(padded, shifts, strict=True)]
    )
    norms = np.linalg.norm(moved, axis=(1, 2))
    is_left = norms > 0.1
    shifts, norms = shifts * is_left, np.where(is_left, norms, 1.0)
    state.templates = np.where(is_left[:, None, None], moved / norms[:, None, None], state.templates)
    state.codes = _shifted(state.codes.scaled(norms), shifts)
    state.prior = None if state.prior is None else state.prior.scaled(norms)
    state.render()
    state.measure()


def _shifted(codes: Codes, shifts: Ints) -> Codes:
    events, entries = codes
    events["onset"] += shifts[events["template"]]
    # An event's other templates no longer line up with it, so its own takes their place until the next sweep.
    entries["template"] = events["template"][:, None]
    return codes.in_order()


def _lost_at_edges(state: State, template: int, shifts: Ints) -> Floats:
    """What events near a trial's ends would lose by being pushed back inside it."""
    data, length, events = state.problem.data, state.problem.length, state.codes.events
    onsets = events["onset"] - data.pad - data.stride * events["trial"]
    last = data.n_bins - length
    at_risk = (events["template"] == template) & ((onsets < length // 2) | (onsets > last - length // 2))
    if not at_risk.any():
        return np.zeros(len(shifts))
    shape = state.templates[template : template + 1].copy()
    kept = np.maximum(overlaps(shape, shape)[0, 0, length - 1 :], 0) ** 2
    moved = onsets[at_risk, None] + shifts
    pushed = np.minimum(np.abs(moved - np.clip(moved, 0, last)), length - 1)
    return np.asarray((events["gain"] * events["probability"])[at_risk] @ (1 - kept[pushed]))
