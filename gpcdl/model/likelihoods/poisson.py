"""Spike counts whose variance equals their mean."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .base import CountLikelihood, Row


@dataclass(frozen=True)
class Poisson(CountLikelihood):
    name = "poisson"
    title = "Poisson"
    suits = "counts"
    row = Row.POISSON

    @staticmethod
    def is_called_for(counts: Floats) -> bool:
        return True

    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        mean = self.inside(mean)
        return np.asarray(values * np.log(mean) - mean + self.log_base_measure(values))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(rng.poisson(mean), dtype=float)
