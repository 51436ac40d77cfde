"""A slow baseline: a penalised cubic spline in each trial and channel, as stiff as the evidence asks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .compiled import Grid, kernel, response
from .observations import Observations

# Knots are this many templates apart, so that the baseline cannot take an event's shape.
_KNOT_SPACING = 2
_STIFFNESSES = np.geomspace(1e-5, 1e7, 13)


@dataclass(frozen=True, eq=False)
class Drift:
    """`knots` is (M, J, count). `stiffness` (M,) weighs their second differences against the data."""

    knots: Floats
    stiffness: Floats

    @staticmethod
    def flat(data: Observations, length: int) -> "Drift":
        count = max(1, data.n_bins // (_KNOT_SPACING * length)) + 3
        return Drift(np.zeros((data.n_channels, data.n_trials, count)), np.full(data.n_channels, 1e-3))

    def curve(self, data: Observations) -> Floats:
        """(M, T): the baseline in each bin."""
        result = np.zeros(data.values.shape)
        _evaluate(self.knots, data.pad, data.n_bins, result)
        return result

    def stepped(self, grid: Grid, data: Observations, noise: Floats | None) -> "Drift":
        """One Newton step from `grid.eta`, which holds this drift.

        Given `noise`, each channel's noise power at slow frequencies, the stiffness is chosen anew.
        """
        from scipy.linalg import cho_solve_banded, cholesky_banded

        bands, slopes = _normal_equations(grid, data.pad, data.n_bins, *self.knots.shape[1:])
        penalty = _roughness(*self.knots.shape[1:])
        rank = self.knots.shape[1] * (self.knots.shape[2] - 2)
        knots, stiffness = np.empty_like(self.knots), self.stiffness.copy()
        for m, (band, slope) in enumerate(zip(bands, slopes, strict=True)):
            pull = slope + _banded_product(band, self.knots[m].ravel())
            typical = float(band[0].mean()) + 1e-12
            # The ridge holds a trial with no spikes, or no samples, at the overall level.
            band[0] += 1e-9 * typical if data.likelihood.is_gaussian else 0.1 / self.knots.shape[2]
            best = -np.inf
            for trial in self.stiffness[m : m + 1] if noise is None else _STIFFNESSES:
                matrix = band + trial * typical * penalty
                matrix[0] *= 1 + 1e-13
                factor = cholesky_banded(matrix, lower=True, check_finite=False)
                solution = cho_solve_banded((factor, True), pull, check_finite=False)
                fit = pull @ solution / (1 if noise is None else noise[m])
                if (evidence := fit - 2 * np.log(factor[0]).sum() + rank * np.log(trial)) > best:
                    best, stiffness[m], knots[m] = evidence, trial, solution.reshape(knots[m].shape)
        if not data.likelihood.is_gaussian:
            knots = self.knots + np.clip(knots - self.knots, -1, 1)
        return replace(self, knots=knots, stiffness=stiffness)

    def slowest_noise_frequency(self, data: Observations) -> float:
        """The frequency, in cycles per bin, just above those that the spline can follow."""
        return float((self.knots.shape[2] - 3) / (2 * data.n_bins))


def _roughness(n_trials: int, count: int) -> Floats:
    """DᵀD for second differences within each trial, in lower banded form."""
    band, taps = np.zeros((4, count)), (1, -2, 1)
    for first in range(3):
        for second in range(first, 3):
            band[second - first, first : count - 2 + first] += taps[first] * taps[second]
    return np.tile(band, n_trials)


def _banded_product(band: Floats, vector: Floats) -> Floats:
    result = band[0] * vector
    for lag in range(1, 4):
        result[lag:] += band[lag, :-lag] * vector[:-lag]
        result[:-lag] += band[lag, :-lag] * vector[lag:]
    return np.asarray(result)


@kernel
def _basis(t: int, n_bins: int, count: int) -> tuple[int, tuple[float, float, float, float]]:
    place = (t + 0.5) * (count - 3) / n_bins
    u = place - int(place)
    first, last = (1 - u) ** 3 / 6, u**3 / 6
    second = 2 / 3 - u * u + 3 * last
    return int(place), (first, second, 1 - first - second - last, last)


@kernel
def _evaluate(knots: Any, pad: int, n_bins: int, out: Any) -> None:
    for m in range(knots.shape[0]):
        for trial in range(knots.shape[1]):
            row, own = out[m, pad + trial * (n_bins + pad) :], knots[m, trial]
            for t in range(n_bins):
                at, b = _basis(t, n_bins, len(own))
                row[t] = b[0] * own[at] + b[1] * own[at + 1] + b[2] * own[at + 2] + b[3] * own[at + 3]


@kernel
def _normal_equations(grid: Grid, pad: int, n_bins: int, n_trials: int, count: int) -> tuple[Any, Any]:
    n_channels = len(grid.eta)
    bands, slopes = np.zeros((n_channels, 4, n_trials * count)), np.zeros((n_channels, n_trials * count))
    for m in range(n_channels):
        y, w, eta, band, slope = grid.values[m], grid.weights[m], grid.eta[m], bands[m], slopes[m]
        for trial in range(n_trials):
            for t in range(n_bins):
                index = pad + trial * grid.stride + t
                _, residual, variance = response(grid.family, y[index], eta[index])
                at, b = _basis(t, n_bins, count)
                at += trial * count
                for first in range(4):
                    slope[at + first] += w[index] * residual * b[first]
                    for second in range(first, 4):
                        band[second - first, at + first] += w[index] * variance * b[first] * b[second]
    return bands, slopes
