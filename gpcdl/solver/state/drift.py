"""A slow baseline: a penalised cubic spline in each trial and channel, as stiff as the evidence asks."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...model.constants import ENVELOPE_EVIDENCE
from ..compiled.grid import Grid
from ..compiled.splines import evaluate_splines, normal_equations
from .observations import Observations

# Knots are this many events apart, so that the baseline cannot take an event's shape.
_KNOT_SPACING = 2
# A trend needs few, and more would take in the bursts.
_TREND_SPANS = 6
_STIFFNESSES = np.geomspace(1e-5, 1e7, 13)
_MOST_DEPARTURE_KNOTS = 100
_DEPARTURES = [(ridge * bend, ridge) for ridge in np.geomspace(1e-2, 1e3, 11) for bend in (0.3, 10, 300, 1e5)]
_NO_DEPARTURE = (1e7, 1e7)


@dataclass(frozen=True, eq=False)
class Drift:
    """`knots` is (M, J, count). `stiffness` (M,) weighs their second differences against the data.

    With a `ridge` (M,), which weighs the knots themselves, it is each condition's departure from the others.
    """

    knots: Floats
    stiffness: Floats
    ridge: Floats | None = None

    @staticmethod
    def flat(data: Observations, length: int) -> "Drift":
        spans = max(1, data.n_bins // (_KNOT_SPACING * length))
        count = (min(spans, _TREND_SPANS) if data.has_trend else spans) + 3
        return Drift(np.zeros((data.n_channels, data.n_trials, count)), np.full(data.n_channels, 1e-3))

    @staticmethod
    def between_conditions(data: Observations) -> "Drift":
        count = min(max(1, data.n_bins // 2), _MOST_DEPARTURE_KNOTS) + 3
        stiffness, ridge = np.outer(_NO_DEPARTURE, np.ones(data.n_channels))
        return Drift(np.zeros((data.n_channels, data.n_trials, count)), stiffness, ridge)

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
        roughness = _roughness(*self.knots.shape[1:])
        rank = self.knots.shape[1] * (self.knots.shape[2] - 2)
        knots = np.empty_like(self.knots)
        chosen = np.stack(
            [self.stiffness, np.zeros(len(knots)) if self.ridge is None else self.ridge], axis=1
        )
        choices = (
            [(value, 0.0) for value in _STIFFNESSES] if self.ridge is None else [_NO_DEPARTURE, *_DEPARTURES]
        )
        for m, (band, slope) in enumerate(zip(bands, slopes, strict=True)):
            target = slope + _banded_product(band, self.knots[m].ravel())
            typical = float(band[0].mean()) + 1e-12
            # This holds a trial with no spikes, or no samples, at the overall level.
            band[0] += 0.1 / self.knots.shape[2] if data.likelihood.for_counts else 1e-9 * typical
            best = -np.inf
            for stiffness, ridge in [tuple(chosen[m])] if noise is None else choices:
                prior = stiffness * typical * roughness
                prior[0] += ridge * typical
                matrix = band + prior
                matrix[0] *= 1 + 1e-13
                factor = cholesky_banded(matrix, lower=True, check_finite=False)
                solution = cho_solve_banded((factor, True), target, check_finite=False)
                # Twice the log evidence.
                evidence = (
                    target @ solution / (1 if noise is None else noise[m]) - 2 * np.log(factor[0]).sum()
                )
                if ridge:
                    evidence += 2 * np.log(cholesky_banded(prior, lower=True, check_finite=False)[0]).sum()
                    evidence += ENVELOPE_EVIDENCE * ((stiffness, ridge) == _NO_DEPARTURE)
                else:
                    evidence += rank * np.log(stiffness)
                if evidence > best:
                    best = evidence
                    chosen[m] = stiffness, ridge
                    knots[m] = solution.reshape(knots[m].shape)
        if data.likelihood.for_counts:
            knots = self.knots + np.clip(knots - self.knots, -1, 1)
        return Drift(knots, chosen[:, 0], None if self.ridge is None else chosen[:, 1])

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
