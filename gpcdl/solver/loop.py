"""The algorithm: dictionary updates and sparse coding, in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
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

# When those of the user's starting templates that find nothing are searched for afresh.
_RESEED_AFTER = (0, 3, 7, 15)
_LONGEST_CYCLE = 6


class Iteration(NamedTuple):
    """`objective` has a value for each iteration so far."""

    state: State
    objective: tuple[float, ...]
    converged: bool
    start: Start | None = None


def iterate(state: State) -> State:
    state = update_background(state)  # noise and drift
    state = update_variation(state)  # how events differ from their templates
    state = tune_prior(state)  # Appendix B
    state = update_templates(state)  # Eq. 4
    state = find_events(state)  # sparse coding
    return shrink_response(state)


def solve(problem: Problem, start: Start) -> Iterator[Iteration]:
    """Iterate until the templates are still."""
    state = _first_state(problem, start)
    history: tuple[float, ...] = ()
    recent: list[Floats] = []
    placed = start.templates if problem.is_soft and problem.init is None else None
    may_reseed = problem.init is not None and problem.onsets is None
    for done in range(problem.settings.max_iter):
        if may_reseed and done in _RESEED_AFTER and not (supported := _supported(state)).all():
            may_reseed = False
            state = _first_state(problem, searched(problem, state.templates, supported))
        unslid = state.templates
        if (
            problem.init is not None
            and problem.allows_bursts
            and problem.onsets is None
            and done in RECENTRE_AT
        ):
            # A poor start can settle as part of the shape, which bursts of events then make whole.
            state = merge(state)
        state = update_windows(replace(state, iteration=done + 1), placed)
        has_slid = state.templates is not unslid
        recent = [*([] if has_slid else recent[1 - _LONGEST_CYCLE :]), state.templates]
        state = iterate(state)
        history += (objective(state),)
        # A doubtful event may come and go for ever, so returning to a recent place counts as being still.
        tol = problem.settings.tol
        is_still = tol > 0 and done >= RECENTRE_AT[0] and _least_movement(np.array(recent), state) < tol
        converged = is_still and not has_slid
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


def _least_movement(recent: Floats, state: State) -> float:
    """How far the templates are from the nearest of the `recent` ones.

    Sliding along the lags is no change, unless the onsets are known.
    """
    change = state.templates - recent
    if state.problem.onsets is None:
        slide = np.gradient(state.templates, axis=-1)
        along = (change * slide).sum(axis=(2, 3)) / ((slide**2).sum(axis=(1, 2)) + 1e-12)
        change -= np.clip(along, -0.05, 0.05)[..., None, None] * slide
    return float(np.linalg.norm(change, axis=(2, 3)).max(axis=1).min())


def _supported(state: State) -> Bools:
    """The templates that have an event: under automatic sparsity, more than noise would give anywhere."""
    problem = state.problem
    events = state.codes.events
    least = math.log(problem.data.n_onsets * problem.n_templates) + 1 if problem.cap is None else 0.0
    return np.bincount(events["template"][events["log_ratio"] > least], minlength=problem.n_templates) > 0
