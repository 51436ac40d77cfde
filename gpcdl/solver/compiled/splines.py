"""Cubic B-splines with evenly spaced knots in each trial."""

import numpy as np

from ...core.arrays import Floats
from .families import response
from .grid import Grid
from .jit import compiled


@compiled
def _basis(t: int, n_bins: int, count: int) -> tuple[int, tuple[float, float, float, float]]:
    place = (t + 0.5) * (count - 3) / n_bins
    u = place - int(place)
    first = (1 - u) ** 3 / 6
    last = u**3 / 6
    second = 2 / 3 - u * u + 3 * last
    return int(place), (first, second, 1 - first - second - last, last)


@compiled
def evaluate_splines(knots: Floats, pad: int, n_bins: int, out: Floats) -> None:
    for m in range(knots.shape[0]):
        for trial in range(knots.shape[1]):
            row = out[m, pad + trial * (n_bins + pad) :]
            own = knots[m, trial]
            for t in range(n_bins):
                at, b = _basis(t, n_bins, len(own))
                row[t] = b[0] * own[at] + b[1] * own[at + 1] + b[2] * own[at + 2] + b[3] * own[at + 3]


@compiled
def normal_equations(grid: Grid, pad: int, n_bins: int, n_trials: int, count: int) -> tuple[Floats, Floats]:
    n_channels = len(grid.eta)
    bands = np.zeros((n_channels, 4, n_trials * count))
    slopes = np.zeros((n_channels, n_trials * count))
    for m in range(n_channels):
        y, w, eta, band, slope = grid.values[m], grid.weights[m], grid.eta[m], bands[m], slopes[m]
        for trial in range(n_trials):
            for t in range(n_bins):
                index = pad + trial * grid.stride + t
                _, residual, variance = response(grid.row, y[index], eta[index], grid.excess[m])
                at, b = _basis(t, n_bins, count)
                at += trial * count
                for first in range(4):
                    slope[at + first] += w[index] * residual * b[first]
                    for second in range(first, 4):
                        band[second - first, at + first] += w[index] * variance * b[first] * b[second]
    return bands, slopes
