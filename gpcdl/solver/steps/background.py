"""The drift and the noise's colour, from what the events leave."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Singles
from ...model.constants import NOTABLE_DRIFT
from ...model.envelope import duration_of
from ...model.noise import MAX_ORDER, Colour, estimate_colour, power_response
from ..state.background import LEAST_DISPERSION
from ..state.drift import Drift
from ..state.problem import Problem
from ..state.state import State
from .dispersion import update_dispersion, update_excess
from .noise_weights import update_outliers, with_noise_weights

# Choosing the stiffness and the colour costs more than an iteration does, and they soon settle.
_RETUNE_AT = (1, 2, 3, 5, 8, 12, 20)
_LONG_STRETCH = 8  # template lengths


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
    if state.iteration == _RETUNE_AT[1] and state.problem.has_departures:
        # The amplitudes have had the first say.
        departures = Drift.between_conditions(state.problem.data)
        state = replace(state, background=replace(state.background, drift=departures))
    if state.iteration == _RETUNE_AT[2]:
        state = with_knots_for_events(state)
    return refit_background(update_excess(state) if retune else state, retune=retune)


def with_knots_for_events(state: State) -> State:
    """A trace's drift, to be found anew, on knots that suit its events and not their window."""
    problem = state.problem
    drift = state.background.drift
    if drift is None or not problem.has_drift or problem.data.likelihood.for_counts or not state.active.any():
        return state
    suited = Drift.flat(problem.data, duration_of(state.templates[state.active]))
    if suited.knots.shape == drift.knots.shape:
        return state
    return replace(state, background=replace(state.background, drift=suited))


def refit_background(state: State, *, retune: bool) -> State:
    """Move the drift. With `retune`, also choose its stiffness, the noise's colour and the outliers anew."""
    state = _with_drift_and_colour(state, retune=retune)
    return update_outliers(state) if retune else state


def _with_drift_and_colour(state: State, *, retune: bool) -> State:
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
        colour = estimate_colour(*_noise_in(state, data.values - eta, _trusted(state)), _most_order(state))
    background = state.background.changed(data, colour, state.background.drift, eta)
    state = replace(state, background=background)
    if background.roughness or background.outliers is not None:
        state = with_noise_weights(state)
    # A move of the drift alone changes the noise so little that it can wait for the events.
    is_first = not len(state.codes.events)
    return update_dispersion(state) if recolour or retune or is_first else state


def with_data_prepared(state: State) -> State:
    """For a background whose drift, colour and outliers are set, but not yet applied to the data."""
    data = state.problem.data
    background = state.background
    is_bridged = background.colour.order and any(map(len, data.short_gaps))
    eta = state.raw_grid.eta if is_bridged else None
    white = replace(background, colour=Colour.white(data.n_channels))
    state = replace(state, background=white.changed(data, background.colour, background.drift, eta))
    return with_noise_weights(state) if background.roughness or background.outliers is not None else state


def _noise_in(state: State, residual: Floats, weights: Singles) -> tuple[Floats, Singles]:
    """The best view of the noise. In an average of many trials, what the events leave is mostly signal."""
    differences = state.problem.data.differences
    if differences is None:
        return residual, weights
    apart = np.pad(differences, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    joined = apart.swapaxes(0, 1).reshape(len(residual), -1)
    return np.nan_to_num(joined), (~np.isnan(joined)).astype(np.float32)


def _trusted(state: State) -> Singles:
    """The data's weights, lowered where events add to the noise."""
    background = state.background
    weights = state.problem.data.weights
    if background.weights is background.steady_weights:
        return weights
    steady = background.steady_weights
    return weights * np.divide(background.weights, steady, out=np.ones_like(steady), where=steady > 0)


def _with_moved_drift(state: State, drift: Drift, *, retune: bool) -> State:
    data = state.problem.data
    frequency = np.array([drift.slowest_noise_frequency(data)])
    whitening = power_response(state.background.colour.filters, frequency)[:, 0]
    slow_noise = data.fano / state.precision / np.maximum(whitening, 1e-12)
    drift = drift.stepped(state.raw_grid, data, slow_noise if retune else None)
    # A drift can take any level, so the level holds just their common part.
    shift = drift.knots.mean(axis=(1, 2)) * (drift.ridge is None)
    drift = replace(drift, knots=drift.knots - shift[:, None, None])
    return replace(state, background=replace(state.background.moved(data, shift), drift=drift, offset=None))


def residual_is_white(state: State) -> bool:
    """Whatever the state assumes.

    It is judged between the events if there is room, since a template that is not yet exact is no colour.
    """
    data = state.problem.data
    residual = data.values - state.raw_grid.eta
    weights = _between_events(state) if has_room_between_events(state) else data.weights
    residual, weights = _noise_in(state, residual, weights)
    exposure = np.maximum(weights.sum(axis=1, keepdims=True), 1)
    residual -= (weights * residual).sum(axis=1, keepdims=True) / exposure
    is_silent = ((weights * residual**2).sum(axis=1, keepdims=True) / exposure).max() < LEAST_DISPERSION
    return bool(is_silent) or estimate_colour(residual, weights, _most_order(state)).is_white


def level_wanders(state: State) -> bool:
    """Whether what the events leave is largely a difference between trials, or between long stretches.

    A level that follows the events is no drift: it is more of them, too dense to be told apart.
    """
    data = state.problem.data
    block = min(data.n_bins, _LONG_STRETCH * state.problem.length)
    # A row of small events can stand for a level too.
    peaks = state.peaks_of(state.codes.events)
    is_large = peaks >= 0.3 * (peaks**3).sum() / ((peaks**2).sum() + 1e-300)
    eta = replace(state, codes=state.codes.where(is_large)).raw_grid.eta

    def in_blocks(array: Floats) -> Floats:
        whole_blocks = data.by_trial(array)[..., : data.n_bins // block * block]
        return whole_blocks.swapaxes(0, 1).reshape(data.n_channels, -1, block)

    residual, fitted, weights = map(in_blocks, (data.values - eta, eta, data.weights.astype(float)))
    exposure = weights.sum(axis=2) + 1e-30

    def centred(array: Floats) -> Floats:
        return np.asarray(array - ((weights * array).sum(axis=(1, 2)) / exposure.sum(axis=1))[:, None, None])

    residual = centred(residual)
    levels, activity = (
        (weights * array).sum(axis=2) / np.sqrt(exposure) for array in (residual, centred(fitted))
    )
    total = (weights * residual**2).sum(axis=(1, 2)) + LEAST_DISPERSION * exposure.sum(axis=1)
    is_notable = ((levels**2).sum(axis=1) / total).mean() > NOTABLE_DRIFT + 1 / block
    together = np.vdot(levels, activity) / (np.linalg.norm(levels) * np.linalg.norm(activity) + 1e-300)
    is_larger = np.linalg.norm(levels) > 5 * np.linalg.norm(activity)
    # Events are also fitted to a drift's slopes, so a weak link is not enough.
    follows_events = together > max(2 / np.sqrt(levels.size), 0.5)
    return bool(is_notable and (is_larger or not follows_events))


def has_room_between_events(state: State) -> bool:
    return bool(np.count_nonzero(_between_events(state)) > 0.2 * state.problem.data.n_observed.sum())


def _between_events(state: State) -> Singles:
    under_events = state.codes.events["onset"][:, None] + np.arange(-2, state.problem.length + 2)
    weights = state.problem.data.weights.copy()
    weights[:, under_events.ravel()] = 0
    return weights


def _most_order(state: State) -> int:
    return min(MAX_ORDER, state.problem.length // 2)
