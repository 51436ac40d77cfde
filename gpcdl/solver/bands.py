"""The templates' posterior standard deviation, allowing for uncertain timing and amplitudes.

By Louis's identity, the information in the data is that which known events would give, less the posterior
variance of the gradient. That loss is summed for each frequency, since single events are too few to give it
as a matrix.
"""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from .compiled import Grid, kernel, response
from .evidence import Quadratic, system
from .state import State
from .statistics import gather, without_event

_MOST_EVENTS = 400
_MOST_MISSING = 0.95


def template_sd(state: State, models: Quadratic) -> Floats:
    """`state` has soft events, and `state.eta` holds them."""
    from scipy.fft import dct

    length, colour = state.problem.length, state.background.colour
    cosines = dct(np.eye(length), norm="ortho", axis=0)
    missing, result = _missing_share(state, cosines), np.empty(state.templates.shape)
    dc_gain = colour.filters.sum(axis=1)
    precision = dc_gain**2 / state.background.dispersion
    coupling = colour.pull_back(state.sums.coupling) * (dc_gain / state.background.dispersion)[:, None]
    for c, template in enumerate(state.templates):
        kept = cosines.T * np.sqrt(1 - missing[c])[:, None, :] @ cosines
        curvature = models.curvature[c]
        if state.problem.level is None:
            level = (precision * state.sums.level_curvature + 1e-9)[:, None, None]
            curvature = curvature - 0.98 * coupling[c][:, :, None] * coupling[c][:, None, :] / level
        prior = state.problem.kernel.matrix(*state.scales[c])
        matrix = system(Quadratic(kept @ curvature @ kept, template), prior)
        covariance = np.linalg.solve(matrix.swapaxes(1, 2), prior[None])
        # The norm is fixed at 1, so there is no doubt along the template itself.
        along = (covariance @ template[..., None])[..., 0]
        variance = np.einsum("mkk->mk", covariance) + template * (
            template * np.vdot(template, along) - 2 * along
        )
        result[c] = np.sqrt(np.maximum(variance, 1e-20))
    return result


def _missing_share(state: State, cosines: Floats) -> Floats:
    """(C, M, K): the share of the information at each frequency that the events' uncertainty takes."""
    codes, colour, grid, shapes = state.codes, state.background.colour, state.grid, state.shapes
    most = max(20, _MOST_EVENTS * 200 // max(200, shapes[0].size))
    codes = codes.take(np.arange(0, len(codes.events), max(1, len(codes.events) // most)))
    diagonal = gather(grid, shapes, codes).diagonal
    # Each channel's gradient is measured in units of its own noise, in the whitened data.
    rows, owners = _gradient_spread(grid, shapes, codes.events, codes.entries)
    basis = colour.whiten(cosines[:, None, :] * np.ones((len(grid.eta), 1))).swapaxes(0, 1)
    result = np.zeros(state.templates.shape)
    for c in np.flatnonzero(state.active):
        lost = ((rows[:, owners == c] @ basis.swapaxes(1, 2)) ** 2).sum(axis=1) * grid.precision[:, None]
        result[c] = lost / (((basis**2) @ diagonal[c][..., None])[..., 0] + 1e-300)
    return np.minimum(result, _MOST_MISSING)


@kernel
def _gradient_spread(grid: Grid, shapes: Any, events: Any, entries: Any) -> tuple[Any, Any]:
    """Rows (M, count, K) whose outer products add up to the gradient's variance, and each one's template."""
    n_templates, n_channels, length = shapes.shape
    capacity = 0
    for event in events:
        capacity += 2 * event.count + min(event.count, n_templates)
    rows, owners = np.zeros((n_channels, capacity, length)), np.full(capacity, -1)
    rest, mean, count = np.empty(2 * length + 16), np.empty(length), 0
    for index in range(len(events)):
        own, onset, first = entries[index, : events[index].count], events[index].onset, count
        for m in range(n_channels if len(own) else 0):
            low, _ = without_event(grid, shapes, m, onset, own, rest)
            count = first
            for c in range(n_templates):
                begun, mass = count, 0.0
                for k in range(length):
                    mean[k] = 0.0
                for entry in own:
                    if entry.template != c:
                        continue
                    a, at = entry.amplitude, onset + entry.shift
                    for k in range(length):
                        eta = rest[entry.shift - low + k] + a * shapes[c, m, k]
                        residual = (
                            grid.weights[m, at + k] * response(grid.family, grid.values[m, at + k], eta)[1]
                        )
                        rows[m, count, k] = a * residual
                        rows[m, count + 1, k] = np.sqrt(entry.weight * entry.variance) * residual
                        mean[k] += entry.weight * a * residual
                    mass, count = mass + entry.weight, count + 2
                place = begun
                for entry in own:
                    if entry.template == c:
                        for k in range(length):
                            rows[m, place, k] = np.sqrt(entry.weight) * (rows[m, place, k] - mean[k])
                        place += 2
                if count > begun:
                    # The event may also be absent, or another template, and then has no gradient.
                    for k in range(length):
                        rows[m, count, k] = np.sqrt(max(1 - mass, 0.0)) * mean[k]
                    count += 1
                    for row in range(begun, count):
                        owners[row] = c
    return rows, owners
