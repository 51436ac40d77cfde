"""The constant level under the events, which trades against each template's mean."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...model.evidence import Quadratic
from ..state.state import State


class Level(NamedTuple):
    """The log-likelihood's `slope` and `curvature` (M,) in the level, and its `coupling` to the templates."""

    slope: Floats
    curvature: Floats
    coupling: Floats


def level_terms(state: State) -> Level:
    colour = state.background.colour
    sums = state.sums
    weight = state.precision * colour.passed_level
    return Level(
        slope=weight * sums.level_slope,
        curvature=weight * colour.passed_level * sums.level_curvature + 1e-9,
        coupling=colour.pull_back(weight[:, None] * sums.coupling),
    )


def update_level(state: State) -> State:
    """A Newton step on the level alone."""
    if state.problem.level is not None:
        return state
    level = level_terms(state)
    step = np.clip(level.slope / level.curvature, -1, 1)
    return replace(state, background=state.background.moved(state.problem.data, step))


def with_free_level(state: State, template: np.integer) -> Quadratic:
    """One template's likelihood, with the level integrated out. An error in it would pass for a long tail."""
    model = state.quadratic.of(template)
    if state.problem.level is not None:
        return model
    level = level_terms(state)
    coupling = level.coupling[template]
    # Overlaps are left out of B, so it could otherwise lose more than it has.
    own = np.maximum(model.hessian.sum(axis=(1, 2)), 1e-300)
    share = coupling / np.maximum(level.curvature, coupling.sum(axis=1) ** 2 / own)[:, None]
    in_level = (coupling * state.templates[template]).sum(axis=1) + level.slope
    return Quadratic(
        model.hessian - share[..., None] * coupling[:, None], model.target - share * in_level[:, None]
    )
