"""A trace's noise is larger in some bins: where it holds an outlier, and under events.

Those bins weigh less.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Singles
from ...model.outliers import block_length, outlier_factors
from ..compiled.deviations import footprints
from ..compiled.sums import block_powers
from ..state.state import State
from .dispersion import update_dispersion


def update_outliers(state: State) -> State:
    problem = state.problem
    if not problem.noise_may_change:
        return state
    background = state.background
    block = block_length(problem.length)
    power = block_powers(state.grid._replace(weights=background.steady_weights), block)
    outliers = outlier_factors(power, block * problem.data.n_channels)
    if outliers is None and background.outliers is None:
        return state
    state = state.reweighed(replace(background, outliers=outliers))
    return update_dispersion(with_noise_weights(state))


def with_noise_weights(state: State) -> State:
    """The variance is σ² × any outlier's factor, plus κ Σ a² × profile, where κ is the roughness."""
    background = state.background
    factors = _factors_for_outliers(state)
    if background.roughness:
        profiles = background.roughness * roughness_profiles(state)
        under_events = footprints(state.codes.events, profiles, background.values.shape[1])
        factors = under_events * background.steady_weights + (1 if factors is None else factors)
    return state.reweighed(background.inflated(factors))


def weights_without_events(state: State) -> Singles:
    """The weights as they would be with no events."""
    factors = _factors_for_outliers(state)
    steady = state.background.steady_weights
    return steady if factors is None else (steady / factors).astype(np.float32)


def roughness_profiles(state: State) -> Floats:
    """(C, M, K): each template's power over the noise's. Once whitened, that is mostly where it rises."""
    from scipy.ndimage import uniform_filter1d

    return np.asarray(uniform_filter1d(state.shapes**2, 3, mode="constant") * state.precision[:, None])


def _factors_for_outliers(state: State) -> Floats | None:
    background = state.background
    if background.outliers is None:
        return None
    factors = np.repeat(background.outliers, block_length(state.problem.length))
    return np.broadcast_to(factors[: background.values.shape[1]], background.values.shape)
