"""The paper's sparse coding: convolutional orthogonal matching pursuit, from scratch."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...model.constants import FIRST_LOG_RATIO
from ..compiled.amplitudes import refit
from ..compiled.codes import EVENT, Codes
from ..compiled.drawing import add_events
from ..compiled.pursuit import TILE, Quota, pursue, strongest
from ..state.state import State
from .quiet_period import events_needed

LEAST_LOG_RATIO = 1e-3


def find_hard_events(state: State) -> State:
    problem = state.problem
    state = replace(state, codes=Codes.none())
    if problem.onsets is not None:
        return _at_known_onsets(state, problem.onsets)
    if problem.cap is None:
        events = _beating_noise(state)
    else:
        events = picks(state, quota(state, LEAST_LOG_RATIO, problem.cap))
    grid = state.take_grid()
    add_events(grid, state.shapes, state.directions_in_use.whitened, Codes.certain(events))
    refit(grid, state.dictionary, events, are_fitted=problem.cap is not None and problem.data.n_bins <= TILE)
    return replace(state, codes=Codes.certain(events).where(events["amplitude"] != 0)).drawn_as(grid)


def quota(state: State, threshold: Floats | float, limit: Ints | int | None = None) -> Quota:
    """What an event must add in each trial, and how many a trial may have."""
    data = state.problem.data
    limits = np.minimum(np.full(data.n_trials, data.n_bins if limit is None else limit), data.n_bins)
    spacing = np.maximum(state.gaps, state.widths) if state.problem.allows_bursts else state.gaps
    return Quota(np.full((data.n_trials, len(state.active)), threshold, dtype=float), limits, spacing)


def picks(state: State, allowed: Quota, reach: int = 0) -> Records:
    """The events that the state lacks."""
    least = state.problem.least_peak
    if least:
        # Most of the crowd is passed over before it is fitted.
        energies = (state.shapes**2).sum(axis=2) @ (state.precision * state.problem.data.usual_weight)
        at_least = 0.5 * energies * (least / np.abs(state.templates).max(axis=(1, 2))) ** 2
        allowed = allowed._replace(threshold=np.maximum(allowed.threshold, 0.5 * at_least))
    found = pursue(
        state.grid, state.dictionary, allowed, state.codes.events, reach, exact=not state.problem.is_soft
    )
    return found[state.peaks_of(found) >= least] if least else found


def _at_known_onsets(state: State, onsets: Ints) -> State:
    events = np.zeros(len(onsets), EVENT)
    events["trial"] = onsets[:, 0]
    events["onset"] = state.problem.data.place(onsets[:, 0], onsets[:, 1])
    events["template"] = state.active.argmax()
    grid = state.take_grid()
    for _ in range(min(len(state.active), 2)):
        refit(grid, state.dictionary, events, choose=True)
    return replace(state, codes=Codes.certain(events)).drawn_as(grid)


def _beating_noise(state: State) -> Records:
    problem = state.problem
    n_signs = 1 if problem.is_positive else 2
    n_candidates = state.active.sum() * (state.grid.last - state.grid.first + 1) * n_signs
    threshold = FIRST_LOG_RATIO if problem.is_soft else max(math.log(n_candidates), FIRST_LOG_RATIO)
    events = picks(state, quota(state, threshold))
    # Noise passes that threshold in about one trial in ten. Far stronger events can afford a stricter one.
    affordable = 0.1 * np.median(events["log_ratio"]) if len(events) else 0
    strict = min(math.log(n_candidates * problem.data.n_trials) + 3, affordable)
    events = events[events["log_ratio"] > strict]
    return events if problem.quiet_period is None else strongest(events, events_needed(state, events))
