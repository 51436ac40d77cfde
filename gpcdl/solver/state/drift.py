"""A slow baseline: a penalised cubic spline in each trial and channel, as stiff as the evidence asks."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ..compiled.grid import Grid
from ..compiled.splines import evaluate_splines, normal_equations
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
        evaluate_splines(self.knots, data.pad, data.n_bins, result)
        return result

    def stepped(self, grid: Grid, data: Observations, noise: Floats | None) -> "Drift":
        """One Newton step from `grid.eta`, which holds this drift.

        Given `noise`, each channel's noise power at slow frequencies, the stiffness is chosen anew.
        """
        from scipy.linalg import cho_solve_banded, cholesky_banded

        bands, slopes = normal_equations(grid, data.pad, data.n_bins, *self.knots.shape[1:])
        penalty = _roughness(*self.knots.shape[1:])
        rank = self.knots.shape[1] * (self.knots.shape[2] - 2)
        knots = np.empty_like(self.knots)
        stiffness = self.stiffness.copy()
        for m, (band, slope) in enumerate(zip(bands, slopes, strict=True)):
            target = slope + _banded_product(band, self.knots[m].ravel())
            typical = float(band[0].mean()) + 1e-12
            # The ridge holds a trial with no spikes, or no samples, at the overall level.
            band[0] += 0.1 / self.knots.shape[2] if data.likelihood.for_counts else 1e-9 * typical
            best = -np.inf
            for candidate in self.stiffness[m : m + 1] if noise is None else _STIFFNESSES:
                matrix = band + candidate * typical * penalty
                matrix[0] *= 1 + 1e-13
                factor = cholesky_banded(matrix, lower=True, check_finite=False)
                solution = cho_solve_banded((factor, True), target, check_finite=False)
                fit = target @ solution / (1 if noise is None else noise[m])
                if (evidence := fit - 2 * np.log(factor[0]).sum() + rank * np.log(candidate)) > best:
                    best = evidence
                    stiffness[m] = candidate
                    knots[m] = solution.reshape(knots[m].shape)
        if data.likelihood.for_counts:
            knots = self.knots + np.clip(knots - self.knots, -1, 1)
        return replace(self, knots=knots, stiffness=stiffness)

    def slowest_noise_frequency(self, data: Observations) -> float:
        """The frequency, in cycles per bin, just above those that the spline can follow."""
        return float((self.knots.shape[2] - 3) / (2 * data.n_bins))


def _roughness(n_trials: int, count: int) -> Floats:
    """DᵀD for second differences within each trial, in lower banded form."""
    band = np.zeros((4, count))
    taps = (1, -2, 1)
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
