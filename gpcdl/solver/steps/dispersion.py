"""The dispersion φ, from what the events leave."""

from dataclasses import replace

import numpy as np

from ..state.objective import residual_squares
from ..state.state import State


def update_dispersion(state: State) -> State:
    problem = state.problem
    colour = state.background.colour
    if problem.data.likelihood.for_counts:
        return state
    if problem.dispersion is not None:
        return replace(state, dispersion=problem.dispersion * colour.unpredicted)
    squares, count = residual_squares(state)
    # Soft events carry their own variance into the squares. Hard ones each use up a degree of freedom.
    fitted = 0 if problem.is_soft else len(state.codes.events) / len(count)
    variance = squares / np.maximum(count - fitted, 0.5 * count + 1e-9) + colour.floor
    return replace(state, dispersion=np.maximum(variance, state.least_dispersion * problem.data.spread))
