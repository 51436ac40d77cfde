"""The paper's sparse coding: convolutional orthogonal matching pursuit, from scratch."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Records
from ..compiled.amplitudes import refit
from ..compiled.arithmetic import overlaps
from ..compiled.codes import EVENT, Codes
from ..compiled.drawing import add_events
from ..compiled.neighbours import compare_neighbours
from ..compiled.pursuit import TILE, Quota, pursue, strongest
from ..state.state import State
from .quiet_period import events_needed

# Soft timing starts from the events that add this much, in nats: three standard deviations.
FIRST_LOG_RATIO = 4.5
LEAST_LOG_RATIO = 1e-3
# Where events are known to vary in shape, two that overlap this much are one.
_COINCIDENT = 0.5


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
    add_events(grid, state.shapes, Codes.certain(events))
    refit(grid, state.dictionary, events, are_fitted=problem.cap is not None and problem.data.n_bins <= TILE)
    return replace(state, codes=Codes.certain(events).where(events["amplitude"] != 0)).drawn_as(grid)


def quota(state: State, threshold: Floats | float, limit: Ints | int | None = None) -> Quota:
    """What an event must add in each trial, and how many a trial may have."""
    data = state.problem.data
    limits = np.minimum(np.full(data.n_trials, data.n_bins if limit is None else limit), data.n_bins)
    return Quota(np.full((data.n_trials, len(state.active)), threshold, dtype=float), limits)


def picks(state: State, allowed: Quota, reach: int = 0) -> Records:
    """The events that the state lacks."""
    return pursue(state.grid, state.dictionary, allowed, state.codes.events, reach)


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
    events = events[(events["log_ratio"] > strict) & ~overshadowed(state, events)]
    return events if problem.quiet_period is None else strongest(events, events_needed(state, events))


def overshadowed(state: State, events: Records) -> Bools:
    vary = state.background.colour.events_vary
    envelopes = np.abs(state.templates if vary else state.shapes)
    return compare_neighbours(events, overlaps(envelopes, envelopes), _COINCIDENT if vary else 2.0)
