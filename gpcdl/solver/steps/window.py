"""A template is defined only up to a shift. This slides its window to where it holds the most of it."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, Ints
from ...model.evidence import rough_evidence
from ..compiled.arithmetic import overlaps
from ..compiled.codes import Codes
from ..compiled.sums import gather
from ..state.state import State
from .dispersion import update_dispersion

# Windows within this many nats of the best are as good as it. Each channel adds its own noise to the score.
_TIE = 3.0
RECENTRE_AT = (3, 8)
_BOTH_FREE = np.ones(2)


def update_windows(state: State, placed: Floats | None) -> State:
    """Templates that the start has `placed` are held there, so that no prior can make them slide."""
    if state.problem.onsets is not None:
        return state
    if placed is None:
        return recentre(state, centre=False)
    own = np.arange(len(placed))
    length = state.problem.length
    near = np.arange(-(length // 4), length // 4 + 1)
    shifts = near[overlaps(state.templates, placed.copy())[own, own][:, length - 1 + near].argmax(axis=1)]
    return shift_templates(state, shifts * state.active) if shifts[state.active].any() else state


def recentre(state: State, *, centre: bool) -> State:
    """Shift each template, and its events back.

    Among equally good windows, `centre` takes the one with the template in its middle, and not the nearest.
    """
    problem = state.problem
    if problem.onsets is not None or not len(state.codes.events):
        return state
    length = problem.length
    margin = problem.length // 2
    colour = state.background.colour
    sums = gather(state.raw_grid if colour.order else state.grid, state.templates, state.codes, margin)
    precision = (colour.unpredicted * state.precision)[:, None]
    information = precision * sums.diagonal + 1e-12
    padded = np.pad(state.templates, ((0, 0), (0, 0), (margin, margin)))
    standardised = padded * np.sqrt(information) + precision * sums.gradient / np.sqrt(information)

    options = np.arange(-margin, margin + 1)
    shifts = np.zeros(len(padded), np.int64)
    for c in np.flatnonzero(state.active):
        windows = sliding_window_view(standardised[c], length, axis=-1).swapaxes(0, 1)
        snr = float(information[c].mean())
        scores = rough_evidence(windows, snr, problem.smooth_kernel, state.scales[c], _BOTH_FREE)[0]
        scores -= lost_at_edges(state, int(c), options)
        tied = options[scores >= scores.max() - _TIE * np.sqrt(len(precision))]
        power = ((state.templates[c] ** 2).sum(axis=0)) ** 2
        wanted = power @ np.arange(length) / power.sum() - (length - 1) / 2 if centre else 0
        shifts[c] = tied[np.abs(tied - wanted).argmin()]
    return shift_templates(state, shifts) if shifts.any() else state


def shift_templates(state: State, shifts: Ints) -> State:
    """Move each window `shifts` bins later. What comes into view is left to the next update."""
    length = state.problem.length
    padded = np.pad(state.templates, ((0, 0), (0, 0), (length, length)))
    moved = np.stack(
        [row[:, length + shift :][:, :length] for row, shift in zip(padded, shifts, strict=True)]
    )
    norms = np.linalg.norm(moved, axis=(1, 2))
    is_left = norms > 0.1
    shifts = shifts * is_left
    norms = np.where(is_left, norms, 1.0)
    state = state.rescaled(
        np.where(is_left[:, None, None], moved / norms[:, None, None], state.templates), norms
    )
    return update_dispersion(replace(state, codes=_shifted(state.codes, shifts)))


def _shifted(codes: Codes, shifts: Ints) -> Codes:
    events = codes.events.copy()
    entries = codes.entries.copy()
    events["onset"] += shifts[events["template"]]
    # An event's other templates no longer line up with it, so its own takes their place until the next sweep.
    entries["template"] = events["template"][:, None]
    return Codes(events, entries).in_order()


def lost_at_edges(state: State, template: int, shifts: Ints) -> Floats:
    """What events near a trial's ends would lose by being pushed back inside it."""
    data = state.problem.data
    length = state.problem.length
    events = state.codes.events
    onsets = events["onset"] - data.pad - data.stride * events["trial"]
    last = data.n_bins if state.problem.events_may_overrun else data.n_bins - length
    at_risk = (events["template"] == template) & ((onsets < length // 2) | (onsets > last - length // 2))
    if not at_risk.any():
        return np.zeros(len(shifts))
    shape = state.templates[template : template + 1].copy()
    kept = np.maximum(overlaps(shape, shape)[0, 0, length - 1 :], 0) ** 2
    moved = onsets[at_risk, None] + shifts
    pushed = np.minimum(np.abs(moved - np.clip(moved, 0, last)), length - 1)
    return np.asarray((events["log_ratio"] * events["probability"])[at_risk] @ (1 - kept[pushed]))
