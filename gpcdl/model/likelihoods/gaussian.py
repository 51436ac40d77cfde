"""Traces: normal noise about the mean, whose variance is the dispersion."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .base import Likelihood, Row


@dataclass(frozen=True)
class Gaussian(Likelihood):
    name = "gaussian"
    suits = "traces"
    row = Row.GAUSSIAN
    for_counts = False

    def mean(self, eta: Floats) -> Floats:
        return eta

    def link(self, mean: Floats) -> Floats:
        return mean

    def mean_slope(self, mean: Floats) -> Floats:
        return np.ones(np.shape(mean))

    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(-0.5 * ((values - mean) ** 2 / dispersion + np.log(2 * np.pi * dispersion)))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(mean + np.sqrt(dispersion) * rng.standard_normal(mean.shape))

    def check(self, values: Floats) -> None:
        """Any finite value will do."""
