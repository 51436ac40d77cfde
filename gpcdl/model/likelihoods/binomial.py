"""Spikes in bins that hold one at most: of one trial (Bernoulli), or summed over several (binomial)."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .base import CountLikelihood, Row


@dataclass(frozen=True)
class _Logistic(CountLikelihood):
    row = Row.LOGISTIC
    saturation = 1.0

    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        chance = self.inside(mean) / self.draws
        spikes_and_silences = values * np.log(chance) + (self.draws - values) * np.log1p(-chance)
        return np.asarray(spikes_and_silences + self.log_base_measure(values))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(rng.binomial(self.draws, mean / self.draws), dtype=float)

    def rescaled_intervals(
        self, counts: Floats, mean: Floats, dispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """A bin is `draws` slots. Each lasts −log(1 − p), and ends at its first spike."""
        whole_counts = counts.astype(np.int64)
        bins = np.repeat(np.arange(len(counts)), whole_counts)
        place = rng.random(len(bins))
        chance = np.clip(mean / self.draws, 0, 1 - 1e-12)
        slot = -np.log1p(-chance)
        opened = (np.cumsum(slot) - slot)[bins] * self.draws
        opened += self._slots(whole_counts[whole_counts > 0], rng) * slot[bins]
        closed = np.concatenate([[0.0], opened + slot[bins]])[:-1]
        return np.asarray(np.maximum(opened - closed, 0) - np.log1p(-place * chance[bins]))

    def _slots(self, counts: Ints, rng: np.random.Generator) -> Ints:
        """Which of its slots each bin's spikes took, in order."""
        slots = rng.integers(self.draws, size=counts.sum())
        several = counts > 1
        for stop, count in zip(np.cumsum(counts)[several], counts[several], strict=True):
            slots[stop - count : stop] = np.sort(rng.choice(self.draws, count, replace=False))
        return np.asarray(slots)


@dataclass(frozen=True)
class Bernoulli(_Logistic):
    name = "bernoulli"
    title = "Bernoulli"
    suits = "0 or 1 spike in a bin"

    @staticmethod
    def is_called_for(counts: Floats) -> bool:
        return bool(np.fmax.reduce(counts, axis=None) <= 1)

    def log_base_measure(self, counts: Floats) -> Floats:
        return np.zeros(np.shape(counts))

    def check(self, values: Floats) -> None:
        super().check(values)
        if (largest := np.fmax.reduce(values, axis=None)) > 1:
            raise InputError(
                f"The Bernoulli likelihood allows one spike in a bin, but the data hold up to {largest:g}. "
                "Use likelihood='poisson' (or 'binomial' with n_draws), or narrower bins."
            )


@dataclass(frozen=True)
class Binomial(_Logistic):
    name = "binomial"
    title = "binomial"
    suits = "such spikes summed over n_draws trials"

    def __post_init__(self) -> None:
        if self.n_draws is None:
            raise InputError(
                "The binomial likelihood needs n_draws, the number of trials summed into each value. "
                "Give n_draws, or use likelihood='poisson'."
            )

    @property
    def draws(self) -> int:
        return self.n_draws or 1

    def log_base_measure(self, counts: Floats) -> Floats:
        from scipy.special import gammaln

        return np.asarray(gammaln(self.draws + 1) - gammaln(counts + 1) - gammaln(self.draws - counts + 1))

    def check(self, values: Floats) -> None:
        super().check(values)
        if (largest := np.fmax.reduce(values, axis=None)) > self.draws:
            raise InputError(
                f"The data hold counts up to {largest:g}, more than n_draws={self.draws}. "
                "Raise n_draws, or use likelihood='poisson'."
            )
