"""The templates' posterior standard deviation, allowing for uncertain timing and amplitudes.

By Louis's identity, the information in the data is that which known events would give, less the posterior
variance of the gradient. That loss is summed for each frequency, since single events are too few to give it
as a matrix.
"""

import numpy as np

from ...core.arrays import Floats
from ...model.evidence import posterior_covariance
from ..compiled.gradient_spread import gradient_spread
from ..compiled.sums import gather
from ..state.state import State

_MOST_EVENTS = 400
_MOST_MISSING = 0.95


def template_sd(state: State) -> Floats:
    """`state` has soft events."""
    from scipy.fft import dct

    length = state.problem.length
    colour = state.background.colour
    cosines = dct(np.eye(length), norm="ortho", axis=0)
    missing = _missing_share(state, cosines)
    result = np.empty(state.templates.shape)
    precision = colour.passed_level**2 * state.precision
    coupling = colour.pull_back(state.sums.coupling) * (colour.passed_level * state.precision)[:, None]
    for c, template in enumerate(state.templates):
        hessian = state.quadratic.hessian[c]
        if state.problem.level is None:
            level = (precision * state.sums.level_curvature + 1e-9)[:, None, None]
            hessian = hessian - 0.98 * coupling[c][:, :, None] * coupling[c][:, None, :] / level
        # The envelope was fitted to these same data, so the band does not lean on it.
        stationary = state.problem.kernel.matrix(*state.scales[c])
        covariance = posterior_covariance(_thinned(hessian, missing[c]), stationary)
        # The norm is fixed at 1, so there is no doubt along the template itself.
        along = (covariance @ template[..., None])[..., 0]
        variance = np.einsum("mkk->mk", covariance) + template * (
            template * np.vdot(template, along) - 2 * along
        )
        result[c] = np.sqrt(np.maximum(variance, 1e-20))
    return result


def _thinned(hessian: Floats, missing: Floats) -> Floats:
    """B, less the `missing` share of its information at each frequency."""
    from scipy.fft import dctn, idctn

    kept = np.sqrt(1 - missing)
    by_frequency = dctn(hessian, norm="ortho", axes=(1, 2)) * kept[:, :, None] * kept[:, None, :]
    return np.asarray(idctn(by_frequency, norm="ortho", axes=(1, 2)))


def _missing_share(state: State, cosines: Floats) -> Floats:
    """(C, M, K): the share of the information at each frequency that the events' uncertainty takes."""
    codes = state.codes
    colour = state.background.colour
    grid = state.grid
    shapes = state.shapes
    most = max(20, _MOST_EVENTS * 200 // max(200, shapes[0].size))
    codes = codes.take(np.arange(0, len(codes.events), max(1, len(codes.events) // most)))
    diagonal = gather(grid, shapes, codes).diagonal
    # Each channel's gradient is measured in units of its own noise, in the whitened data.
    rows, owners = gradient_spread(grid, shapes, codes.events, codes.entries)
    basis = colour.whiten(cosines[:, None, :] * np.ones((len(grid.eta), 1))).swapaxes(0, 1)
    result = np.zeros(state.templates.shape)
    for c in np.flatnonzero(state.active):
        lost = ((rows[:, owners == c] @ basis.swapaxes(1, 2)) ** 2).sum(axis=1) * grid.precision[:, None]
        result[c] = lost / (((basis**2) @ diagonal[c][..., None])[..., 0] + 1e-300)
    return np.minimum(result, _MOST_MISSING)
