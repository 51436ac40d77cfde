"""Spike counts whose variance equals their mean."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .base import CountLikelihood, Row


@dataclass(frozen=True)
class Poisson(CountLikelihood):
    name = "poisson"
    title = "Poisson"
    row = Row.POISSON

    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        mean = self.inside(mean)
        return np.asarray(values * np.log(mean) - mean + self.log_base_measure(values))

    def log_base_measure(self, counts: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(-gammaln(counts + 1))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(rng.poisson(mean), dtype=float)

    def rescaled_intervals(
        self, counts: Floats, mean: Floats, dispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        bins = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        times = np.cumsum(mean)[bins] - rng.random(len(bins)) * mean[bins]
        return np.diff(np.sort(times), prepend=0.0)
