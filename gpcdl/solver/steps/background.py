"""The drift and the noise's colour, from what the events leave."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.noise import MAX_ORDER, estimate_colour, power_response
from ..state.background import LEAST_DISPERSION
from ..state.drift import Drift
from ..state.problem import Problem
from ..state.state import State
from .dispersion import update_dispersion, update_excess

# Choosing the stiffness and the colour costs more than an iteration does, and they soon settle.
_RETUNE_AT = (1, 2, 3, 5, 8, 12, 20)
# How much more the residual must vary under events than elsewhere for them to count as varying in shape.
_MISFIT_TO_BEGIN = 1.7
_MISFIT_TO_STAY = 1.4


def background_alone(
    problem: Problem, *, coloured: bool, least_dispersion: float = LEAST_DISPERSION
) -> State:
    """A state with no events yet, whose background explains all that it can."""
    state = update_dispersion(State.empty(problem))
    state = replace(state, is_coloured=coloured, least_dispersion=least_dispersion)
    if problem.has_drift:
        drift = Drift.flat(problem.data, problem.length)
        state = replace(state, background=replace(state.background, drift=drift))
        if problem.data.likelihood.for_counts:
            for _ in range(4):
                state = refit_background(state, retune=True)
        else:
            state = refit_background(state, retune=False)
    return refit_background(state, retune=True)


def update_background(state: State) -> State:
    retune = state.iteration in _RETUNE_AT
    return refit_background(update_excess(state) if retune else state, retune=retune)


def refit_background(state: State, *, retune: bool) -> State:
    """Move the drift. With `retune`, also choose its stiffness and the noise's colour anew."""
    data = state.problem.data
    colour = state.background.colour
    recolour = state.is_coloured and (retune or not colour.order)
    is_bridged = (colour.order or recolour) and any(map(len, data.short_gaps))
    if state.background.drift is None and not recolour and not is_bridged:
        return state
    if state.background.drift is not None:
        state = _with_moved_drift(state, state.background.drift, retune=retune)
    eta = state.raw_grid.eta if recolour or is_bridged else None
    if recolour and eta is not None:
        residual = data.values - eta
        colour = estimate_colour(
            residual, data.weights, _most_order(state), _typical_event(state), _tolerated(state)
        )
    background = state.background.changed(data, colour, state.background.drift, eta)
    return update_dispersion(replace(state, background=background))


def _with_moved_drift(state: State, drift: Drift, *, retune: bool) -> State:
    data = state.problem.data
    frequency = np.array([drift.slowest_noise_frequency(data)])
    whitening = power_response(state.background.colour.filters, frequency)[:, 0]
    slow_noise = 1 / state.precision / np.maximum(whitening, 1e-12)
    drift = drift.stepped(state.raw_grid, data, slow_noise if retune else None)
    # The spline can take any level, so the level holds just their common part.
    shift = drift.knots.mean(axis=(1, 2))
    drift = replace(drift, knots=drift.knots - shift[:, None, None])
    return replace(state, background=replace(state.background.moved(data, shift), drift=drift, offset=None))


def update_level(state: State) -> State:
    """A Newton step on the level alone."""
    if state.problem.level is not None:
        return state
    passed = state.background.colour.passed_level
    step = passed * state.sums.level_slope / (passed**2 * state.sums.level_curvature + 1e-9)
    return replace(state, background=state.background.moved(state.problem.data, np.clip(step, -1, 1)))


def residual_is_white(state: State) -> bool:
    """Whatever the state assumes.

    It is judged between the events if there is room, since a template that is not yet exact is no colour.
    """
    data = state.problem.data
    residual = data.values - state.raw_grid.eta
    under_events = state.codes.events["onset"][:, None] + np.arange(-2, state.problem.length + 2)
    weights = data.weights.copy()
    weights[:, under_events.ravel()] = 0
    if np.count_nonzero(weights) <= 0.2 * data.n_observed.sum():
        weights = data.weights
    exposure = np.maximum(weights.sum(axis=1, keepdims=True), 1)
    residual -= (weights * residual).sum(axis=1, keepdims=True) / exposure
    is_silent = ((weights * residual**2).sum(axis=1, keepdims=True) / exposure).max() < LEAST_DISPERSION
    return bool(is_silent) or estimate_colour(residual, weights, _most_order(state)).is_white


def _most_order(state: State) -> int:
    return min(MAX_ORDER, state.problem.length // 2)


def _tolerated(state: State) -> float:
    if state.presumed_to_vary and 0 < state.iteration <= 2:
        return 0.0
    return _MISFIT_TO_STAY if state.background.colour.events_vary else _MISFIT_TO_BEGIN


def _typical_event(state: State) -> tuple[Floats, Ints] | None:
    """The template that explains the most, at the size of the events that make up most of that, and where."""
    events = state.codes.events
    if not (events["probability"] * events["amplitude"] ** 2).any():
        return None
    template = np.bincount(events["template"], events["probability"] * events["log_ratio"]).argmax()
    own = events[events["template"] == template]
    sizes = np.sort(np.abs(own["amplitude"]))
    size = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
    return size * state.templates[template], own["onset"][np.abs(own["amplitude"]) >= size / 2]
