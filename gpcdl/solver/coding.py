"""The coding step: the events, given the templates."""

import math
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .amplitudes import refit
from .candidates import overlaps
from .codes import EVENT, Codes, Records, add_events
from .compiled import kernel
from .event_prior import learn_prior
from .pursuit import TILE, Quota, pursue, rank_in_trial, strongest
from .quiet_period import events_needed
from .state import State
from .timing import sweep

# Soft timing starts from the events that gain this much, in nats: three standard deviations.
_FIRST_GAIN = 4.5
_LEAST_GAIN = 1e-3
_LEAST_PROBABILITY = 0.02
# No template is exact. What is this much smaller than an event beside it is taken for that event's error.
_MISMATCH = 0.25
# Where events are known to vary in shape, two that overlap this much are one.
_COINCIDENT = 0.5


def code(state: State, *, search: bool = True) -> None:
    """Update the events and measure the result. Without `search`, soft timing looks for no new ones."""
    problem = state.problem
    if not state.active.any():
        state.codes, state.prior = Codes.none(), None
        state.render()
    elif problem.is_soft:
        if state.prior is None:
            _code_hard(state)
            _learn(state)
        _code_soft(state, search)
    else:
        _code_hard(state)
    state.measure()


def reach_of(state: State) -> int:
    """How far an event may move in one sweep."""
    return 0 if state.problem.onsets is not None else min(max(state.problem.length // 4, 3), 48)


def cap_of(state: State) -> int | None:
    sparsity = state.problem.settings.sparsity
    return None if sparsity == "auto" or state.problem.onsets is not None else int(sparsity)


def _quota(state: State, threshold: Any, limit: Any = None) -> Quota:
    data = state.problem.data
    limits = np.minimum(np.full(data.n_trials, data.n_bins if limit is None else limit), data.n_bins)
    return Quota(np.full((data.n_trials, len(state.active)), threshold, dtype=float), limits)


def _code_hard(state: State) -> None:
    problem, data = state.problem, state.problem.data
    state.codes = Codes.none()
    state.render()
    grid, atoms = state.grid, state.atoms
    if problem.onsets is not None:
        events = np.zeros(len(problem.onsets), EVENT)
        events["trial"], events["template"] = problem.onsets[:, 0], state.active.argmax()
        events["onset"] = data.pad + problem.onsets @ np.array([data.stride, 1])
        for _ in range(min(len(state.active), 2)):
            refit(grid, atoms, events, choose=True)
        state.codes = Codes.certain(events)
        return
    if (cap := cap_of(state)) is not None:
        events = pursue(grid, atoms, _quota(state, _LEAST_GAIN, min(cap, data.n_bins)), state.codes.events, 0)
    else:
        candidates = state.active.sum() * (grid.last - grid.first + 1) * (1 if atoms.positive else 2)
        threshold = _FIRST_GAIN if problem.is_soft else max(math.log(candidates), _FIRST_GAIN)
        events = pursue(grid, atoms, _quota(state, threshold), state.codes.events, 0)
        # Noise passes that threshold in about one trial in ten. Far stronger events can afford a stricter
        # one.
        strict = min(
            math.log(candidates * data.n_trials) + 3, 0.1 * np.median(events["gain"]) if len(events) else 0
        )
        events = events[(events["gain"] > strict) & ~_overshadowed(state, events)]
        if isinstance(problem.settings.baseline, tuple):
            events = strongest(events, events_needed(state, events))
    add_events(grid, atoms.shapes, Codes.certain(events))
    refit(grid, atoms, events, are_fitted=cap is not None and data.n_bins <= TILE)
    state.codes = Codes.certain(events).where(events["amplitude"] != 0)


def _code_soft(state: State, search: bool) -> None:
    assert state.prior is not None
    problem, cap, reach = state.problem, cap_of(state), reach_of(state)
    newcomers = state.codes.events[:0]
    if search and problem.onsets is None:
        newcomers = _births(state) if cap is None else _refills(state, cap)
    codes = state.codes.joined(newcomers)
    optional = cap is None and problem.onsets is None
    sweep(state.grid, state.atoms, state.prior, codes, reach, optional=optional)
    state.codes = codes.in_order()
    if problem.onsets is None:
        events = state.codes.events
        keep = events["probability"] > _LEAST_PROBABILITY
        if optional:
            keep &= ~_overshadowed(state, events)
        if optional and isinstance(problem.settings.baseline, tuple):
            keep &= rank_in_trial(events) < _limit_from_quiet_period(state)[events["trial"]]
        remove(state, ~keep)
    _learn(state)


def remove(state: State, unwanted: Bools) -> None:
    if unwanted.any():
        add_events(state.grid, state.shapes, state.codes.where(unwanted), sign=-1.0)
        state.codes = state.codes.where(~unwanted)


def _births(state: State) -> Records:
    assert state.prior is not None
    quota = _quota(state, state.prior.birth)
    newcomers = pursue(state.grid, state.atoms, quota, state.codes.events, reach_of(state))
    if not state.background.colour.events_vary:
        return newcomers
    # These would be dropped after the sweep, but not before they had disturbed their neighbours.
    both = np.concatenate([newcomers, state.codes.events])
    order = np.argsort(both["onset"], kind="stable")
    return newcomers[~_overshadowed(state, both[order])[order < len(newcomers)]]


def _refills(state: State, cap: int) -> Records:
    """Under a cap: events to fill each trial, or one to replace a full trial's weakest."""
    events, data = state.codes.events, state.problem.data
    room = min(cap, data.n_bins) - np.bincount(events["trial"], minlength=data.n_trials)
    weakest = np.full(data.n_trials, np.inf)
    np.minimum.at(weakest, events["trial"], events["gain"])
    threshold = np.where(room > 0, _LEAST_GAIN, np.minimum(1.2 * weakest + 1, 1e30))
    quota = _quota(state, threshold[:, None], np.maximum(room, 1))
    newcomers = pursue(state.grid, state.atoms, quota, events, reach_of(state))
    is_swapped = (room <= 0) & (np.bincount(newcomers["trial"], minlength=data.n_trials) > 0)
    remove(state, is_swapped[events["trial"]] & (rank_in_trial(events) >= cap - 1))
    return newcomers


def _limit_from_quiet_period(state: State) -> Ints:
    """The paper's rule counts the pursuit's picks, so soft timing asks a pursuit of its own."""
    plain = state.branch()
    plain.codes = Codes.none()
    plain.render()
    picks = pursue(plain.grid, plain.atoms, _quota(plain, _FIRST_GAIN), plain.codes.events, 0)
    return events_needed(plain, picks)


def _learn(state: State) -> None:
    weight = state.problem.data.usual_weight
    state.prior = learn_prior(state.grid, state.shapes, state.codes, weight, state.n_onsets)


def soften(state: State) -> None:
    """Give hard events the posteriors that soft timing would, without adding or removing any."""
    _learn(state)
    assert state.prior is not None
    codes = state.codes.joined(state.codes.events[:0])
    sweep(state.grid, state.atoms, state.prior, codes, reach_of(state), optional=False)
    state.codes = codes.in_order()


def _overshadowed(state: State, events: Records) -> Bools:
    vary = state.background.colour.events_vary
    envelopes = np.abs(state.templates if vary else state.shapes)
    result: Bools = _compare_neighbours(events, overlaps(envelopes, envelopes), _COINCIDENT if vary else 2.0)
    return result


@kernel
def _compare_neighbours(events: Any, overlap: Any, coincident: float) -> Any:
    result, middle = np.zeros(len(events), np.bool_), overlap.shape[2] // 2
    for index in range(len(events)):
        first = events[index]
        for later in range(index + 1, len(events)):
            second = events[later]
            if second.onset - first.onset > middle:
                break
            c, d = first.template, second.template
            common = overlap[c, d, middle + second.onset - first.onset]
            size, other, shared = abs(first.amplitude), abs(second.amplitude), _MISMATCH * common
            if common > coincident * np.sqrt(overlap[c, c, middle] * overlap[d, d, middle]):
                result[
                    index if first.gain * first.probability < second.gain * second.probability else later
                ] = True
            result[index] |= size * overlap[c, c, middle] < shared * other * second.probability
            result[later] |= other * overlap[d, d, middle] < shared * size * first.probability
    return result


def introduce(state: State, index: int, template: Floats) -> None:
    """Put a new template in place `index`, and code the data afresh."""
    state.set_template(index, template)
    state.prior = None
    code(state, search=False)


def withdraw(state: State, index: int) -> None:
    """Mark a template as unused, and code the data afresh."""
    state.active = state.active & (np.arange(len(state.active)) != index)
    state.prior = None
    code(state, search=False)
