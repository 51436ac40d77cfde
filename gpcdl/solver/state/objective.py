"""How good a state is, in nats and up to a constant. Lower is better."""

import numpy as np

from ...core.arrays import Floats
from .state import State


def objective(state: State) -> float:
    """Eq. 2: minus the log-likelihood, plus ½ hᵀΣ⁻¹h for each template."""
    return loss(state) + float(state.penalty[state.active].sum())


def free_energy(state: State) -> float:
    """Minus a bound on the log marginal likelihood: Eq. 2 with the Occam factor of Appendix B."""
    return loss(state) + float((state.penalty + state.occam)[state.active].sum())


def loss(state: State) -> float:
    """Minus the expected log-likelihood, plus the events' cost under their prior."""
    problem = state.problem
    misfit = _count_misfit(state) if problem.data.likelihood.for_counts else _trace_misfit(state)
    if state.event_prior is None:
        return misfit
    expected = state.event_prior.expected[state.active].sum() if problem.onsets is None else 0.0
    expected -= state.event_prior.gaps.evidence
    return misfit + float(state.codes.events["cost"].sum() + expected)


def _count_misfit(state: State) -> float:
    data = state.problem.data
    in_excess = sum(map(data.likelihood.excess_term, data.tallies, state.background.excess))
    return -float(state.sums.value @ state.precision) - in_excess


def _trace_misfit(state: State) -> float:
    colour = state.background.colour
    squares, count = residual_squares(state)
    # Whitening drops a few samples. Counting them as typical keeps noise models comparable.
    typical = (squares / np.maximum(count, 1) + colour.floor) / state.dispersion
    if colour.order:
        count = state.problem.data.n_observed.astype(float)
    return 0.5 * (float(count @ (typical + np.log(state.dispersion))) + state.background.log_inflation)


def residual_squares(state: State) -> tuple[Floats, Floats]:
    """For a trace: each channel's expected sum of squares, and its number of terms."""
    data = state.problem.data
    squares = np.maximum(-2 * state.sums.value, 0)
    if not state.background.colour.order:
        return squares + data.scatter, data.n_samples
    return squares, np.minimum(state.background.n_whitened, data.n_observed)
