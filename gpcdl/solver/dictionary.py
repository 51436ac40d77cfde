"""The dictionary update: one step of iteratively reweighted least squares under the prior."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..core.arrays import Floats
from ..core.threads import checkpoint
from .compiled import leaf
from .evidence import Quadratic, improve, rough_evidence, system
from .state import State
from .statistics import gather, hessians, totals

# A step is taken when the likelihood curves at most this much more than its quadratic model.
_TRUSTED_CURVATURE = 1.5
_MOST_HALVINGS = 12
_UNCROWDED = 0.2


def quadratic_models(state: State) -> Quadratic:
    """B (C, M, K, K) and b (C, M, K) of the log-likelihood about the present templates."""
    colour, precision = state.background.colour, 1 / state.background.dispersion[:, None]
    curvature = hessians(state.grid, state.codes.events, state.sums.diagonal)
    curvature *= precision[..., None]
    if colour.order:
        for _ in range(2):
            curvature = colour.pull_back(curvature.swapaxes(1, 2)).transpose(0, 2, 3, 1)
        curvature = np.ascontiguousarray(curvature)
    gradient = colour.pull_back(precision * state.sums.gradient)
    return Quadratic(curvature, gradient + (curvature @ state.templates[..., None])[..., 0])


def update(
    state: State,
    tuning: Literal["rough", "exact"] = "exact",
    parametric: Callable[[int, Quadratic], Floats] | None = None,
) -> None:
    """Move the templates, their priors and the level. Amplitudes are rescaled so that norms stay 1.

    `parametric` gives a template's best shape within a family, in the prior's place.
    """
    problem, background = state.problem, state.background
    models, old = quadratic_models(state), state.templates
    chosen = np.flatnonzero(state.active & (np.einsum("cmkk->c", models.curvature) > 1e-12))
    precision, dc_gain = 1 / background.dispersion, background.colour.filters.sum(axis=1)
    coupling = background.colour.pull_back((precision * dc_gain)[:, None] * state.sums.coupling)
    level_slope = precision * dc_gain * state.sums.level_slope
    level_curvature = precision * dc_gain**2 * state.sums.level_curvature + 1e-9

    new, response = old.copy(), np.zeros(old.shape)
    state.scales, state.penalty, state.occam = state.scales.copy(), state.penalty.copy(), state.occam.copy()
    for c in chosen:
        checkpoint()
        model = Quadratic(models.curvature[c], models.pull[c])
        state.scales[c] = _tuned(state, model, state.scales[c], tuning)
        covariance = problem.kernel.matrix(*state.scales[c])
        matrix = system(model, covariance)
        duals = np.linalg.solve(matrix, np.stack([model.pull, coupling[c]], axis=-1))
        mode, response[c] = np.moveaxis(covariance @ duals, -1, 0)
        if parametric is not None:
            mode, response[c] = parametric(int(c), model), 0.0
        energy, along = np.vdot(mode, mode), np.vdot(mode, (model.curvature @ mode[..., None])[..., 0])
        if energy > 1e-200 and along > 0:
            # The prior shrinks the whole template too. The amplitudes are free, so that part is undone.
            new[c] = mode * max(np.vdot(model.pull, mode) / along, 1)
            state.penalty[c] = 0.5 * np.vdot(duals[..., 0], mode) / energy
        if tuning == "rough":
            state.occam[c] = 0.5 * np.linalg.slogdet(matrix)[1].sum()
    state.is_tuned = tuning == "exact"

    # The level is solved for together with the templates: their means could otherwise trade for ever.
    level_step = np.zeros(len(precision))
    if problem.level is None:
        left = np.maximum(level_curvature - (coupling * response).sum(axis=(0, 2)), 0.02 * level_curvature)
        level_step = (level_slope - (coupling * (new - old)).sum(axis=(0, 2))) / left
        level_step = level_step if problem.data.likelihood.is_gaussian else np.clip(level_step, -2, 2)
    step = new - level_step[:, None] * response - old

    pushed = (models.curvature @ step[..., None])[..., 0]
    slope = np.vdot(models.pull, step) - np.vdot(old, pushed) + level_slope @ level_step
    bend = np.vdot(step, pushed) + level_step @ (
        level_curvature * level_step + 2 * (coupling * step).sum((0, 2))
    )
    _search_line(state, step, level_step, float(slope), abs(float(bend)))


def _tuned(state: State, model: Quadratic, scales: Floats, tuning: str) -> Floats:
    kernel, free = state.problem.kernel, state.problem.free
    if not free.any():
        return scales
    if not state.is_tuned:
        scales = rough_scales(state, model, scales)
    return scales if tuning == "rough" else improve(model, kernel, scales, free, 1 if state.is_tuned else 4)


def rough_scales(state: State, model: Quadratic, scales: Floats) -> Floats:
    # Slow frequencies decide a smooth prior, and their information is the row sum of B, not its diagonal.
    diagonal = np.einsum("mkk->mk", model.curvature)
    information = np.maximum(model.curvature.sum(axis=-1), 1e-3 * diagonal) + 1e-12
    if state.background.colour.order:
        ridge = (1e-9 * diagonal.mean(axis=1) + 1e-12)[:, None, None] * np.eye(diagonal.shape[1])
        estimate = np.linalg.solve(model.curvature + ridge, model.pull[..., None])[..., 0]
        information = np.repeat(diagonal.mean(axis=1, keepdims=True), diagonal.shape[1], axis=1) + 1e-12
        standardised = estimate * np.sqrt(information)
    else:
        standardised = model.pull / np.sqrt(information)
    problem = state.problem
    return np.asarray(
        rough_evidence(standardised[None], float(information.mean()), problem.kernel, scales, problem.free)[
            1
        ][0]
    )


def _search_line(state: State, step: Floats, level_step: Floats, slope: float, bend: float) -> None:
    """Halve the step until Armijo's condition holds. This form of it needs no value of the prior."""
    old, background, data = state.templates, state.background, state.problem.data
    before, size = float(state.sums.value @ (1 / background.dispersion)), 1.0
    for _ in range(_MOST_HALVINGS):
        state.templates, state.background = old + size * step, background.moved(data, size * level_step)
        if data.likelihood.is_gaussian and _crowding(state.codes.events, state.shapes.shape[-1]) < _UNCROWDED:
            # The model is exact but for the overlaps. Hard coding starts afresh, so it needs no η either.
            if state.prior is not None:
                state.render()
            break
        state.render()
        grid = state.grid
        value = totals(grid)[0] if state.prior is None else gather(grid, state.shapes, state.codes).value
        shortfall = size * slope - (float(value @ grid.precision) - before)
        if shortfall <= 0.5 * _TRUSTED_CURVATURE * size * bend + 1e-6 + 1e-11 * abs(before):
            break
        size /= 2
    norms = np.maximum(np.linalg.norm(state.templates, axis=(1, 2)), 1e-150)
    state.templates = state.templates / norms[:, None, None]
    state.codes = state.codes.scaled(norms)
    state.prior = None if state.prior is None else state.prior.scaled(norms)


@leaf
def _crowding(events: Any, length: int) -> float:
    """How much the events overlap, as a share of their energy: about the curvature that is left out."""
    shared, total = 0.0, 1e-300
    for index in range(len(events)):
        size = events[index].probability * abs(events[index].amplitude)
        total += size * size
        for place in range(index + 1, len(events)):
            later = events[place]
            overlap = 1 - (later.onset - events[index].onset) / length
            if overlap <= 0:
                break
            shared += 2 * overlap * size * later.probability * abs(later.amplitude)
    return shared / total


def update_level(state: State) -> None:
    """A Newton step on the level alone."""
    if state.problem.level is None:
        dc_gain, sums = state.background.colour.filters.sum(axis=1), state.sums
        step = dc_gain * sums.level_slope / (dc_gain**2 * sums.level_curvature + 1e-9)
        state.background = state.background.moved(state.problem.data, np.clip(step, -1, 1))
        state.render()
