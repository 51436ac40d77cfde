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
    if problem.data.is_mostly_zero:
        # A cell that seldom fires is no more precise for that, and its few bursts would choose the template.
        variance = np.maximum(variance, variance.mean())
    return replace(state, dispersion=np.maximum(variance, state.least_dispersion * problem.data.spread))


def update_excess(state: State) -> State:
    """The α of overdispersed counts, by maximum likelihood. The search for a start keeps the rough one."""
    problem = state.problem
    data = problem.data
    if not data.tallies or problem.dispersion is not None or problem.is_search:
        return state
    draws = data.weights.astype(float)
    means = data.likelihood.mean(state.grid.eta)
    excess = np.array(list(map(data.likelihood.best_excess, data.tallies, data.values * draws, draws, means)))
    return replace(state, background=replace(state.background, excess=excess))
