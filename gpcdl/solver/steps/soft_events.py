"""Soft timing: each event has a posterior over its onset, template, amplitude and existence."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints, Records
from ...model.constants import ALIKE_RANGE, FIRST_LOG_RATIO, LEAST_PROBABILITY, LEAST_Z, MOST_VARIATION
from ...model.gaps import Gaps, learn_gaps
from ..compiled.codes import Codes
from ..compiled.drawing import add_events
from ..compiled.event_prior import EventPrior, learn_prior
from ..compiled.pursuit import rank_in_trial
from ..compiled.timing import sweep
from ..state.state import State
from .hard_events import LEAST_LOG_RATIO, find_hard_events, picks, quota
from .quiet_period import events_needed


def find_soft_events(state: State, *, search: bool) -> State:
    """Without `search`, it looks for no new events."""
    problem = state.problem
    if state.event_prior is None:
        state = _with_learned_prior(find_hard_events(state))
    elif problem.onsets is not None and not len(state.codes.events):
        state = find_hard_events(state)
    newcomers = state.codes.events[:0]
    if search and problem.cap is not None:
        state, newcomers = _refills(state, problem.cap)
    elif search and problem.onsets is None:
        newcomers = picks(state, quota(state, _prior_of(state).birth), _reach(state))
        newcomers = newcomers[~_overhanging_tails(state, newcomers)]
    are_optional = problem.cap is None and problem.onsets is None
    state = _swept(state, newcomers, are_optional=are_optional)
    if problem.onsets is None:
        state = _without(state, _unwanted(state, are_optional=are_optional))
    return _with_learned_prior(state)


def soften(state: State) -> State:
    """Give hard events the posteriors that soft timing would, without adding or removing any."""
    return _swept(_with_learned_prior(state), state.codes.events[:0], are_optional=False)


def _reach(state: State) -> int:
    """How far an event may move in one sweep."""
    problem = state.problem
    if problem.onsets is not None:
        return 0
    reach = min(problem.length // 4, 48)
    if problem.allows_bursts:
        reach = min(reach, 2 * int(state.widths[state.active].max()))
    return max(reach, 3)


def _prior_of(state: State) -> EventPrior:
    assert state.event_prior is not None
    return state.event_prior


def _with_learned_prior(state: State) -> State:
    data = state.problem.data
    least_z = LEAST_Z if state.problem.onsets is None else 0.5
    prior = learn_prior(
        state.grid, state.shapes, state.codes, _learned_gaps(state), data.usual_weight, data.n_onsets, least_z
    )
    return replace(state, event_prior=prior)


def _learned_gaps(state: State) -> Gaps:
    problem = state.problem
    is_overruled = problem.settings.min_gap != "auto" and not problem.is_driven
    if problem.onsets is not None or problem.cap is not None or is_overruled:
        return Gaps.steady()
    events = state.codes.events
    is_likely = events["probability"] > 0.5
    onsets, trials = events["onset"][is_likely], events["trial"][is_likely]
    gaps = (onsets[1:] - onsets[:-1])[trials[1:] == trials[:-1]]
    return learn_gaps(gaps, len(gaps) / max(gaps.sum(), 1), 2 * problem.length)


def _swept(state: State, newcomers: Records, *, are_optional: bool) -> State:
    codes = state.codes.joined(newcomers)
    grid = state.take_grid()
    sweep(grid, state.dictionary, _prior_of(state), codes, _reach(state), optional=are_optional)
    return replace(state, codes=codes.in_order()).drawn_as(grid)


def _unwanted(state: State, *, are_optional: bool) -> Bools:
    events = state.codes.events
    unwanted: Bools = events["probability"] <= LEAST_PROBABILITY
    if state.problem.least_peak:
        unwanted |= (state.peaks_of(events) < state.problem.least_peak) | _lesser_halves(state)
    if are_optional:
        unwanted |= _overhanging_tails(state, events)
    if are_optional and state.problem.data.is_mostly_zero:
        unwanted |= _lone_bursts(state)
    if are_optional and state.problem.quiet_period is not None:
        unwanted |= rank_in_trial(events) >= _limit_from_quiet_period(state)[events["trial"]]
    return unwanted


def _overhanging_tails(state: State, candidates: Records) -> Bools:
    """An event that is slower than its template outlasts the window. What is left begins as that ends."""
    if not state.variation.any():
        return np.zeros(len(candidates), bool)
    events = state.codes.events
    length = state.problem.length
    lead = np.abs(state.templates).max(axis=1).argmax(axis=1)[candidates["template"]] + length // 32
    earliest = candidates["onset"] - length
    first, stop = np.searchsorted(events["onset"], [earliest, earliest + lead + 1])
    peaks = np.append(state.peaks_of(events), 0)
    largest = np.maximum(peaks[first], peaks[stop - 1]) * (first < stop)
    return np.asarray(state.peaks_of(candidates) ** 2 < MOST_VARIATION * largest**2)


def _lone_bursts(state: State) -> Bools:
    """One cell's burst is far outside Gaussian noise, and can pass for the whole population's event."""
    events, grid = state.codes.events, state.grid
    shapes = state.shapes[events["template"]]
    bins = events["onset"][:, None] + np.arange(shapes.shape[-1])
    weighted = shapes * (grid.precision[:, None, None] * grid.weights[:, bins]).swapaxes(0, 1)
    information = (weighted * shapes).sum(axis=2)
    slope = (weighted * (grid.values[:, bins] - grid.eta[:, bins]).swapaxes(0, 1)).sum(axis=2)
    slope += (events["probability"] * events["amplitude"])[:, None] * information
    slope *= np.sign(events["amplitude"])[:, None]
    loudest = np.arange(len(events)), slope.argmax(axis=1)
    others = information.sum(axis=1) - information[loudest]
    z = (slope.sum(axis=1) - slope[loudest]) / np.sqrt(others + 1e-300)
    return np.asarray((others > information[loudest]) & (z < LEAST_Z))


def _lesser_halves(state: State) -> Bools:
    """An all-or-none event of a shape between two templates is fitted by both. The lesser part is none."""
    events = state.codes.events
    shares = np.abs(events["amplitude"])
    for c in np.unique(events["template"]):
        shares[events["template"] == c] /= np.median(shares[events["template"] == c]) + 1e-300
    times = events["onset"] + np.abs(state.templates).max(axis=1).argmax(axis=1)[events["template"]]
    order = np.argsort(times, kind="stable")
    first, second = order[:-1], order[1:]
    gaps = state.gaps[events["template"]]
    coincide = times[second] - times[first] < np.minimum(gaps[first], gaps[second])
    lesser = np.where(shares[first] < shares[second], first, second)[coincide]
    return np.asarray(np.isin(np.arange(len(events)), lesser) & (shares < 1 / ALIKE_RANGE))


def _without(state: State, unwanted: Bools) -> State:
    if not unwanted.any():
        return state
    grid = state.take_grid()
    add_events(grid, state.shapes, state.directions_in_use.whitened, state.codes.where(unwanted), sign=-1.0)
    return replace(state, codes=state.codes.where(~unwanted)).drawn_as(grid)


def _refills(state: State, cap: int) -> tuple[State, Records]:
    """Under a cap: events to fill each trial, or one to replace a full trial's weakest."""
    events = state.codes.events
    n_trials = state.problem.data.n_trials
    room = cap - np.bincount(events["trial"], minlength=n_trials)
    weakest = np.full(n_trials, np.inf)
    np.minimum.at(weakest, events["trial"], events["log_ratio"])
    threshold = np.where(room > 0, LEAST_LOG_RATIO, np.minimum(1.2 * weakest + 1, 1e30))
    newcomers = picks(state, quota(state, threshold[:, None], np.maximum(room, 1)), _reach(state))
    is_swapped = (room <= 0) & (np.bincount(newcomers["trial"], minlength=n_trials) > 0)
    return _without(state, is_swapped[events["trial"]] & (rank_in_trial(events) >= cap - 1)), newcomers


def _limit_from_quiet_period(state: State) -> Ints:
    """The paper's rule counts the pursuit's picks, so soft timing asks a pursuit of its own."""
    plain = replace(state, codes=Codes.none())
    return events_needed(plain, picks(plain, quota(plain, FIRST_LOG_RATIO)))
