"""How much the events differ from their templates: smoothly, and as extra noise under each.

Both are learned from events that stand alone. In a burst, a change of shape cannot be told from another
event.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Records
from ...model.constants import FEWEST_ALONE, MOST_OVERLAP
from ...model.roughness import LEAST_POWER, learn_roughness
from ...model.variation import learn_variation
from ..compiled.arithmetic import overlaps
from ..compiled.codes import Codes
from ..compiled.deviations import expand_deviations, overlap_with_others
from ..state.state import State
from .dispersion import update_dispersion
from .noise_weights import roughness_profiles, weights_without_events, with_noise_weights

_MOST_EVENTS = 2000


def update_variation(state: State) -> State:
    if not state.problem.events_may_vary or not len(state.codes.events):
        return state
    alone = _standing_alone(state)
    if not len(alone):
        return state
    # Where nearly all events overlap, the few that seem to stand alone are mostly bursts too.
    if len(alone) >= min(FEWEST_ALONE, len(state.codes.events) / 3):
        state = _update_deviations(state, alone)
    return _update_roughness(state, alone)


def _standing_alone(state: State) -> Records:
    events = state.codes.events
    overlap = overlap_with_others(events, np.abs(overlaps(state.templates, state.templates)))
    alone = events[(events["probability"] > 0.5) & (overlap < MOST_OVERLAP * np.abs(events["amplitude"]))]
    return np.asarray(alone[:: len(alone) // _MOST_EVENTS + 1])


def _update_deviations(state: State, alone: Records) -> State:
    """What the deviations have in common belongs to the template, and is moved there."""
    slopes, informations = expand_deviations(state.grid, state.shapes, state.directions.whitened, alone)
    means, variation = np.zeros((2, *state.variation.shape))
    for c in np.unique(alone["template"]):
        own = alone["template"] == c
        means[c], variation[c] = learn_variation(slopes[own], informations[own], alone["probability"][own])
    if not variation.any() and not state.variation.any():
        return state
    events = state.codes.events.copy()
    common = means[events["template"]] * (events["probability"] * events["amplitude"])[:, None]
    events["deviation"] = (events["deviation"] - common) * (variation > 0)[events["template"]]
    templates = state.templates + np.einsum("cr,crmk->cmk", means, state.directions.raw)
    norms = np.linalg.norm(templates, axis=(1, 2))
    state = replace(state, codes=Codes(events, state.codes.entries), variation=variation)
    return state.rescaled(templates / norms[:, None, None], norms)


def _update_roughness(state: State, alone: Records) -> State:
    grid = state.grid
    steady = weights_without_events(state)
    profiles = roughness_profiles(state)
    # Only where some profile is large can the noise show it.
    largest = profiles.max(axis=(0, 1)) * np.quantile(alone["amplitude"] ** 2, 0.9) * steady.max()
    lags = np.flatnonzero(largest > LEAST_POWER)
    bins = alone["onset"][:, None] + lags
    weights = steady[:, bins]
    squares = (grid.values[:, bins] - grid.eta[:, bins]) ** 2 * weights * state.precision[:, None, None]
    sizes = profiles[..., lags][alone["template"]].swapaxes(0, 1) * alone["amplitude"][:, None] ** 2 * weights
    roughness = learn_roughness(squares.ravel(), sizes.ravel())
    if not roughness and not state.background.roughness:
        return state
    return update_dispersion(
        with_noise_weights(state.reweighed(replace(state.background, roughness=roughness)))
    )
