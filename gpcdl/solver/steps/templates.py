"""The dictionary update: one step of iteratively reweighted least squares under the prior."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.threads import checkpoint
from ...model.evidence import posterior_mode
from ..compiled.hessians import crowding
from ..compiled.sums import totals
from ..state.state import State
from .level import Level, level_terms
from .prior import informed_templates

# A step is taken when the likelihood curves at most this much more than its quadratic model.
_TRUSTED_CURVATURE = 1.5
_MOST_HALVINGS = 12
_UNCROWDED = 0.2


def update_templates(state: State) -> State:
    """Move the templates and the level. Amplitudes are rescaled, so that the norms stay 1."""
    level = level_terms(state)
    state, modes, answers = _posterior_modes(state, level.coupling)
    step = modes - state.templates
    level_step = _level_step(state, level, step, answers)
    step -= level_step[:, None] * answers
    return _normalised(_searched_along(state, level, step, level_step))


def _posterior_modes(state: State, coupling: Floats) -> tuple[State, Floats, Floats]:
    """Eq. 4 for each template, and how far each would answer a unit fall of the level."""
    problem = state.problem
    modes = state.templates.copy()
    answers = np.zeros(modes.shape)
    penalty = state.penalty.copy()
    occam = state.occam.copy()
    for c in informed_templates(state):
        checkpoint()
        model = state.quadratic.of(c)
        targets = np.stack([model.target, coupling[c]], axis=-1)
        solved, duals, occam[c] = posterior_mode(model.hessian, targets, state.covariance(c))
        mode = solved[..., 0]
        if problem.mixtures is None:
            answers[c] = solved[..., 1]
        else:
            mode = problem.mixtures.best(int(c), model, state.iteration)
        energy = np.vdot(mode, mode)
        information = np.vdot(mode, model.times(mode))
        if energy > 1e-200 and information > 0:
            # The prior shrinks the whole template too. The amplitudes are free, so that part is undone.
            modes[c] = mode * max(float(np.vdot(model.target, mode) / information), 1)
            penalty[c] = 0.5 * np.vdot(duals[..., 0], mode) / energy
    return replace(state, penalty=penalty, occam=occam), modes, answers


def _level_step(state: State, level: Level, step: Floats, answers: Floats) -> Floats:
    """The level is solved for together with the templates: their means could otherwise trade for ever."""
    if state.problem.level is not None:
        return np.zeros(len(level.slope))
    slope = level.slope - (level.coupling * step).sum(axis=(0, 2))
    curvature = level.curvature - (level.coupling * answers).sum(axis=(0, 2))
    newton = slope / np.maximum(curvature, 0.02 * level.curvature)
    return np.asarray(np.clip(newton, -2, 2) if state.problem.data.likelihood.for_counts else newton)


def _searched_along(state: State, level: Level, step: Floats, level_step: Floats) -> State:
    """Halve the step until Armijo's condition holds. This form of it needs no value of the prior."""
    data = state.problem.data

    def moved(size: float) -> State:
        background = state.background.moved(data, size * level_step)
        return replace(state, templates=state.templates + size * step, background=background)

    if _is_quadratic(state):
        return moved(1.0)
    model = state.quadratic
    pushed = model.times(step)
    slope = np.vdot(model.target, step) - np.vdot(state.templates, pushed) + level.slope @ level_step
    crossed = 2 * (level.coupling * step).sum(axis=(0, 2))
    curvature = abs(np.vdot(step, pushed) + level_step @ (level.curvature * level_step + crossed))
    before = float(state.sums.value @ state.precision)
    for halvings in range(_MOST_HALVINGS):
        size = 0.5**halvings
        candidate = moved(size)
        # The slope takes the departures as fixed. Were they to follow, no small step could meet the test.
        probe = moved(size).varying_as(state) if state.variation.any() else candidate
        value = totals(probe.grid)[0] if state.event_prior is None else probe.sums.value
        shortfall = size * slope - (float(value @ state.precision) - before)
        if shortfall <= 0.5 * _TRUSTED_CURVATURE * size * curvature + 1e-6 + 1e-11 * abs(before):
            break
    return candidate


def _is_quadratic(state: State) -> bool:
    """For a trace, the model of Eq. 4 leaves out only the overlaps between different templates."""
    if state.problem.data.likelihood.for_counts:
        return False
    return state.active.sum() == 1 or crowding(state.codes.events, state.shapes.shape[-1]) < _UNCROWDED


def _normalised(state: State) -> State:
    norms = np.maximum(np.linalg.norm(state.templates, axis=(1, 2)), 1e-150)
    result = state.rescaled(state.templates / norms[:, None, None], norms)
    # Hard coding starts afresh, so it needs no η.
    return result if state.event_prior is None else result.drawn_as(state.take_grid())
