"""The search under white noise and, unless that plainly suits, under coloured noise."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...model.constants import CLEAR_Z, EVIDENCE_NEEDED, FEW_OUTLIERS, LEAST_SEARCH_NOISE
from ..state.background import LEAST_DISPERSION
from ..state.objective import free_energy
from ..state.problem import Problem
from ..state.state import State
from ..steps.background import background_alone, has_room_between_events, residual_is_white
from ..steps.events import find_events
from .all_or_none import shows_crowd
from .search import add_templates, revise, settle, worth
from .seeds import skew_z, transient_seed

# Below this share of the variance, what a quiet stretch holds is the events' tails.
_NEXT_TO_NO_NOISE = 1e-4


def noise_of(problem: Problem) -> str:
    if problem.data.is_mostly_zero and problem.settings.noise == "auto":
        return "white"
    return "white" if problem.data.likelihood.for_counts else problem.settings.noise


def searched_in_either_noise(
    part: Problem, templates: Floats | None, active: Bools, noise: str, grow: bool
) -> tuple[State, bool]:
    """The best state, and whether its noise is coloured."""

    def attempt(coloured: bool) -> State:
        least_dispersion = LEAST_DISPERSION if coloured else LEAST_SEARCH_NOISE
        state = background_alone(part, coloured=coloured, least_dispersion=least_dispersion)
        if templates is not None and active.any():
            state = settle(find_events(replace(state, templates=templates.copy(), active=active.copy())), 4)
        if not grow:
            return state
        rng = np.random.default_rng(part.settings.seed)
        found = add_templates(state, rng)
        if shows_crowd(found):
            return found
        found = revise(found, rng)
        is_fresh = coloured and not state.active.any() and found.active.sum() <= 1
        return _or_dense_transients(found, state) if is_fresh and part.data.n_channels == 1 else found

    if noise != "auto":
        return attempt(noise == "coloured"), noise == "coloured"
    state = attempt(True) if _quiet_stretches_are_coloured(part) else None
    if state is not None and state.active.any() and (has_room_between_events(state) or shows_crowd(state)):
        return state, not residual_is_white(state)
    white = attempt(False)
    noise_only = background_alone(part, coloured=True)
    # Enough events can make mildly coloured noise look white, but then colour alone explains more.
    is_clean = (white.dispersion <= LEAST_SEARCH_NOISE * part.data.spread).all()
    is_plausible = (
        is_clean or noise_only.background.colour.is_white or free_energy(white) < free_energy(noise_only)
    )
    if is_plausible and residual_is_white(white) and has_room_between_events(white):
        return white, False
    state = state or attempt(True)
    if is_plausible and residual_is_white(white):
        white = settle(replace(white, least_dispersion=LEAST_DISPERSION), 4)
        if free_energy(white) < free_energy(state):
            return white, False
    return state, not residual_is_white(state)


def _quiet_stretches_are_coloured(part: Problem) -> bool:
    """Events seldom fill every stretch, and picking the quietest can only make the noise look whiter."""
    data = part.data
    block = max(part.length, 32)
    seen = data.by_trial(np.where(data.weights > 0, data.values, np.nan))
    whole = seen[..., : data.n_bins // block * block]
    values: Floats = whole.swapaxes(0, 1).reshape(data.n_channels, -1, block)
    values = values[:, np.isfinite(values).all(axis=(0, 2))]
    if data.differences is not None or values.shape[1] < 4 * FEW_OUTLIERS:
        return False
    values = values - values.mean(axis=2, keepdims=True)
    quiet = values[:, np.argsort((values**2).sum(axis=(0, 2)))[: values.shape[1] // 4]]
    if (quiet**2).mean() < _NEXT_TO_NO_NOISE * data.spread.mean():
        return False
    correlation = (quiet[..., 1:] * quiet[..., :-1]).sum() / (quiet**2).sum() + 1 / block
    return bool(abs(correlation) > CLEAR_Z / np.sqrt(quiet.size))


def _or_dense_transients(found: State, noise_only: State) -> State:
    """Dense transients pass for coloured noise, and no seed can win while that noise is held. So free it."""
    rival = settle(find_events(noise_only.with_template(0, transient_seed(noise_only))), 4)
    if not len(rival.codes.events) or worth(rival) < worth(found) - 10 * EVIDENCE_NEEDED:
        return found
    rival = settle(rival, 6)
    # Gaussian noise is never skewed, whatever its colour.
    is_refuted = not found.active.any() and 0.5 * skew_z(noise_only) ** 2 > EVIDENCE_NEEDED
    return rival if is_refuted else max(found, rival, key=worth)
