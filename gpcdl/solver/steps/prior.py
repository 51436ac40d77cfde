"""Appendix B: each template's lengthscale and variance, by marginal likelihood."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.threads import checkpoint
from ...model.constants import DETAIL_COST
from ...model.evidence import Quadratic, improve, rough_evidence
from ..state.state import State
from .level import with_free_level


def tune_prior(state: State) -> State:
    """Start from the best of a coarse grid, and take Newton steps. The search for a start takes none."""
    problem = state.problem
    scales = state.scales.copy()
    for c in informed_templates(state) if problem.free.any() else ():
        checkpoint()
        model = state.quadratic.of(c).under(state.envelope[c])
        if not state.is_tuned:
            scales[c] = _best_on_grid(state, model, scales[c])
        steps = 0 if problem.is_search else 1 if state.is_tuned else 4
        if steps and problem.is_one_response and problem.is_soft:
            model = with_free_level(state, c).under(state.envelope[c])
            scales[c] = improve(model, problem.kernel, scales[c], problem.free, steps, DETAIL_COST)
        elif steps:
            scales[c] = improve(model, problem.kernel, scales[c], problem.free, steps)
    return replace(state, scales=scales, is_tuned=not problem.is_search)


def informed_templates(state: State) -> Ints:
    """Those that have events to be learned from."""
    return np.flatnonzero(state.active & (np.einsum("cmkk->c", state.quadratic.hessian) > 1e-12))


def _best_on_grid(state: State, model: Quadratic, scales: Floats) -> Floats:
    diagonal = np.einsum("mkk->mk", model.hessian)
    if state.background.colour.order:
        information = np.broadcast_to(diagonal.mean(axis=1, keepdims=True), diagonal.shape) + 1e-12
        standardised = model.unsmoothed() * np.sqrt(information)
    else:
        # Slow frequencies decide a smooth prior, and their information is the row sum of B, not its diagonal.
        information = np.maximum(model.hessian.sum(axis=-1), 1e-3 * diagonal) + 1e-12
        standardised = model.target / np.sqrt(information)
    problem = state.problem
    _, best = rough_evidence(
        standardised[None], float(information.mean()), problem.kernel, scales, problem.free
    )
    return np.asarray(best[0])
