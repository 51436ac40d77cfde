"""Re-estimating the drift and the noise's colour from what the events leave."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..model.noise import MAX_ORDER, estimate_colour, power_gain
from .background import LEAST_DISPERSION
from .drift import Drift
from .state import State

# How much more the residual must vary under events than elsewhere for them to count as varying in shape.
_MISFIT_TO_BEGIN, _MISFIT_TO_STAY = 1.7, 1.4


def is_white(state: State) -> bool:
    """Whether the residual is white, whatever the state assumes.

    It is judged between the events if there is room, since a template that is not yet exact is no colour.
    """
    data, onsets = state.problem.data, state.codes.events["onset"]
    residual = data.values - state.render_raw().eta
    state.render()
    weights = data.weights.copy()
    weights[:, (onsets[:, None] + np.arange(-2, state.problem.length + 2)).ravel()] = 0
    weights = weights if np.count_nonzero(weights) > 0.2 * data.n_observed.sum() else data.weights
    exposure = np.maximum(weights.sum(axis=1, keepdims=True), 1)
    residual -= (weights * residual).sum(axis=1, keepdims=True) / exposure
    is_silent = ((weights * residual**2).sum(axis=1, keepdims=True) / exposure).max() < LEAST_DISPERSION
    return bool(is_silent) or estimate_colour(residual, weights, _most_order(state)).is_white


def _most_order(state: State) -> int:
    return min(MAX_ORDER, state.problem.length // 2)


def _typical_event(state: State) -> tuple[Floats, Ints] | None:
    """The template that explains the most, at the size of the events that make up most of that, and where."""
    events = state.codes.events
    energy = events["probability"] * events["amplitude"] ** 2
    if not energy.any():
        return None
    template = np.bincount(events["template"], events["probability"] * events["gain"]).argmax()
    own = events[events["template"] == template]
    sizes = np.sort(np.abs(own["amplitude"]))
    size = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
    return size * state.templates[template], own["onset"][np.abs(own["amplitude"]) >= size / 2]


def begin(state: State, *, coloured: bool) -> None:
    """Fit the background of a state that has no events yet."""
    data = state.problem.data
    if state.problem.has_drift:
        state.background = replace(state.background, drift=Drift.flat(data, state.problem.length))
        for _ in range(0 if data.likelihood.is_gaussian else 4):
            refresh(state, coloured=False, tune=True)
        if data.likelihood.is_gaussian:
            refresh(state, coloured=coloured, tune=False)
    refresh(state, coloured=coloured, tune=True)


def refresh(state: State, *, coloured: bool, tune: bool, events_vary: bool = False) -> None:
    """Move the drift. With `tune`, also choose its stiffness and the noise's colour anew.

    Without `coloured`, it keeps the colour as it is. `events_vary` takes that as known.
    """
    background, data = state.background, state.problem.data
    drift, colour = background.drift, background.colour
    recolour = coloured and (tune or not colour.order)
    is_bridged = (colour.order or recolour) and any(map(len, data.short_gaps))
    if drift is None and not recolour and not is_bridged:
        return
    grid = state.render_raw()
    if drift is not None:
        frequency = np.array([drift.slowest_noise_frequency(data)])
        noise = background.dispersion / np.maximum(power_gain(colour.filters, frequency)[:, 0], 1e-12)
        drift = drift.stepped(grid, data, noise if tune else None)
        # The spline can take any level, so the level holds just their common part.
        shift = drift.knots.mean(axis=(1, 2))
        drift = replace(drift, knots=drift.knots - shift[:, None, None])
        state.background = replace(background.moved(data, shift), drift=drift, offset=None)
        if recolour or is_bridged:
            grid = state.render_raw()
    if recolour:
        tolerated = 0.0 if events_vary else _MISFIT_TO_STAY if colour.events_vary else _MISFIT_TO_BEGIN
        colour = estimate_colour(
            data.values - grid.eta, data.weights, _most_order(state), _typical_event(state), tolerated
        )
    state.background = state.background.changed(data, colour, drift, grid.eta)
    state.render()
    state.measure()
