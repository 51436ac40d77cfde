"""The algorithm: dictionary updates and sparse coding, in turn."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from . import groundwork
from .start.search import merge
from .start.start import Start, searched
from .state.objective import objective
from .state.problem import Problem
from .state.state import State
from .steps.background import background_alone, update_background
from .steps.events import find_events
from .steps.prior import tune_prior
from .steps.shrinkage import shrink_response
from .steps.templates import update_templates
from .steps.variation import update_variation
from .steps.window import RECENTRE_AT, update_windows
from .stillness import REMEMBERED, is_still

# When those of the user's starting templates that find nothing are searched for afresh.
_RESEED_AFTER = (0, 3, 7, 15)


class Iteration(NamedTuple):
    """`objective` has a value for each iteration so far."""

    state: State
    objective: tuple[float, ...]
    converged: bool
    start: Start | None = None


def iterate(state: State, *, holds_background: bool = False) -> State:
    state = state if holds_background else update_background(state)  # noise and drift
    state = update_variation(state)  # how events differ from their templates
    state = tune_prior(state)  # Appendix B
    state = update_templates(state)  # Eq. 4
    state = find_events(state)  # sparse coding
    return shrink_response(state)


def solve(problem: Problem, start: Start) -> Iterator[Iteration]:
    """Iterate until the templates are still."""
    if not groundwork.is_worthwhile(problem):
        yield from _iterations(_first_state(problem, start), start)
    elif groundwork.has_default_prior(problem):
        yield from _laying_groundwork(problem, start)
    else:
        if not groundwork.is_kept(problem, start):
            plain = groundwork.under_default_prior(problem)
            deque(islice(_laying_groundwork(plain, start), groundwork.ITERATIONS), maxlen=0)
        state, has_converged = groundwork.resumed(problem, start)
        yield from _iterations(state, start, holds_background=has_converged)


def _laying_groundwork(problem: Problem, start: Start) -> Iterator[Iteration]:
    for one in _iterations(_first_state(problem, start), start):
        done = len(one.objective)
        if done == groundwork.ITERATIONS or (one.converged and done < groundwork.ITERATIONS):
            groundwork.keep(start, one.state, has_converged=one.converged)
        yield one


def _iterations(state: State, start: Start, *, holds_background: bool = False) -> Iterator[Iteration]:
    problem = state.problem
    history: tuple[float, ...] = ()
    recent: list[Floats] = []
    placed = start.templates if problem.is_soft and problem.init is None else None
    is_guided = problem.init is not None and problem.onsets is None
    may_reseed = is_guided
    for done in range(problem.settings.max_iter):
        iteration = state.iteration + 1
        if may_reseed and done in _RESEED_AFTER and not (supported := _supported(state)).all():
            may_reseed = False
            state = _first_state(problem, searched(problem, state.templates, supported))
        unslid = state.templates
        if is_guided and problem.allows_bursts and done in RECENTRE_AT:
            # A poor start can settle as part of the shape, which bursts of events then make whole.
            state = merge(state)
        state = replace(state, iteration=iteration)
        if done + 1 in RECENTRE_AT:
            state = update_windows(state, placed)
        has_slid = state.templates is not unslid
        recent = [*([] if has_slid else recent[1 - REMEMBERED :]), state.templates]
        state = iterate(state, holds_background=holds_background)
        history += (objective(state),)
        converged = iteration > RECENTRE_AT[0] and not has_slid and is_still(np.array(recent), state)
        yield Iteration(state, history, converged, start)
        if converged:
            return


def _first_state(problem: Problem, start: Start) -> State:
    state = background_alone(problem, coloured=start.coloured)
    if start.envelope is not None and problem.is_soft and problem.settings.envelope == "auto":
        state = replace(state, envelope=start.envelope)
    active = start.active.copy()
    # A number of events was asked for, so there must be a template to give them to.
    active[0] |= bool(problem.cap) and not active.any()
    return find_events(replace(state, templates=start.templates.copy(), active=active))


def _supported(state: State) -> Bools:
    """The templates that have an event: under automatic sparsity, more than noise would give anywhere."""
    problem = state.problem
    events = state.codes.events
    least = math.log(problem.data.n_onsets * problem.n_templates) + 1 if problem.cap is None else 0.0
    return np.bincount(events["template"][events["log_ratio"] > least], minlength=problem.n_templates) > 0
