"""Appendix B: each template's lengthscale and variance, by marginal likelihood."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.threads import checkpoint
from ...model.constants import DETAIL_COST
from ...model.evidence import Quadratic, improve, rough_evidence, sharpened
from ...model.kernels import Kernel
from ..state.problem import Problem
from ..state.state import State
from .level import with_free_level

_LONGEST_TUNED = 500
_FULL_STEPS = 4
# One response has nothing to alternate with, so its prior is settled by this iteration, and then held.
_SHARPEN_AT = 3


def tune_prior(state: State) -> State:
    """Start from the best of a coarse grid, and take Newton steps. The search for a start takes none."""
    problem = state.problem
    scales = state.scales.copy()
    for c in informed_templates(state) if problem.free.any() else ():
        checkpoint()
        model = state.quadratic.of(c).under(state.envelope[c])
        if not state.is_tuned:
            scales[c] = _best_on_grid(state, model, scales[c])
        steps = 1 if state.is_tuned else 4
        if problem.is_one_response and problem.is_soft and not problem.is_search:
            if state.iteration <= _SHARPEN_AT:
                model = with_free_level(state, c).under(state.envelope[c])
                sharpen = state.iteration == _SHARPEN_AT
                scales[c] = _improved(problem, model, scales[c], steps, DETAIL_COST, sharpen=sharpen)
        elif not problem.is_search:
            scales[c] = _improved(problem, model, scales[c], steps, 0.0)
    if state.iteration > _FULL_STEPS and state.is_tuned:
        # Whole steps can overshoot for ever, and the optimum is broad.
        scales = state.scales * (scales / state.scales) ** (_FULL_STEPS / state.iteration)
    return replace(state, scales=scales, is_tuned=not problem.is_search)


def _improved(
    problem: Problem,
    model: Quadratic,
    scales: Floats,
    steps: int,
    detail_cost: float,
    *,
    sharpen: bool = False,
) -> Floats:
    """A step costs the cube of the length, so a long template is judged in wider bins."""
    kernel = problem.kernel
    factor = math.ceil(kernel.length / _LONGEST_TUNED) if kernel.has_lengthscale else 1
    if factor > 1:
        starts = np.arange(0, kernel.length, factor)
        hessian = np.add.reduceat(np.add.reduceat(model.hessian, starts, axis=1), starts, axis=2)
        model = Quadratic(hessian, np.add.reduceat(model.target, starts, axis=1))
        kernel = Kernel(kernel.kind, kernel.nu, len(starts))
    units = np.array([factor, 1.0])
    better = improve(model, kernel, scales / units, problem.free, steps, detail_cost / factor)
    if sharpen and problem.free[0]:
        better = sharpened(model, kernel, better)
    return np.where(problem.free > 0, better * units, scales)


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
