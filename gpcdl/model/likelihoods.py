"""The exponential-family likelihoods, each with its canonical link."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.counts import first_non_count, is_counts
from ..core.errors import InputError

# The compiled loops know a likelihood by one of these numbers.
GAUSSIAN, LOGISTIC, POISSON = 0, 1, 2
_FAMILIES = {"gaussian": GAUSSIAN, "bernoulli": LOGISTIC, "binomial": LOGISTIC, "poisson": POISSON}
_TINY = 1e-12


@dataclass(frozen=True)
class Likelihood:
    """log p(y) = (y η − b(η)) / φ + c(y, φ). Means are in the data's units: n_draws × p for the binomial."""

    name: str
    n_draws: int | None = None

    def __post_init__(self) -> None:
        if self.name not in _FAMILIES:
            raise InputError(f"likelihood must be one of {', '.join(_FAMILIES)}, not {self.name!r}.")
        if self.name == "binomial" and self.n_draws is None:
            raise InputError(
                "The binomial likelihood needs n_draws, the number of trials summed into each value. "
                "Give n_draws, or use likelihood='poisson'."
            )

    @property
    def family(self) -> int:
        return _FAMILIES[self.name]

    @property
    def is_gaussian(self) -> bool:
        return self.family == GAUSSIAN

    @property
    def draws(self) -> int:
        return (self.n_draws or 1) if self.name == "binomial" else 1

    def mean(self, eta: Any) -> Floats:
        eta = np.asarray(eta, dtype=float)
        if self.is_gaussian:
            return np.asarray(eta)
        odds = np.exp(np.clip(eta, -300, 300))
        return np.asarray(odds if self.family == POISSON else self.draws * (odds / (1 + odds)))

    def link(self, mean: Any) -> Floats:
        mean = self._inside(mean)
        if self.is_gaussian:
            return np.asarray(mean)
        return np.asarray(np.log(mean if self.family == POISSON else mean / (self.draws - mean)))

    def variance(self, mean: Any) -> Floats:
        """The variance at unit dispersion, which is also the curvature b″(η)."""
        mean = self._inside(mean)
        if self.is_gaussian:
            return np.ones(mean.shape)
        return np.asarray(mean if self.family == POISSON else mean * (1 - mean / self.draws))

    def log_density(self, values: Any, mean: Any, dispersion: Any = 1.0) -> Floats:
        """In nats, for each value. `dispersion` is the variance of Gaussian data, and unused otherwise."""
        values, mean = np.asarray(values, dtype=float), self._inside(mean)
        if self.is_gaussian:
            return np.asarray(-0.5 * ((values - mean) ** 2 / dispersion + np.log(2 * np.pi * dispersion)))
        if self.family == POISSON:
            return np.asarray(values * np.log(mean) - mean + self.log_base_measure(values))
        p = mean / self.draws
        return np.asarray(
            values * np.log(p) + (self.draws - values) * np.log1p(-p) + self.log_base_measure(values)
        )

    def log_base_measure(self, counts: Floats) -> Floats:
        """c(y), for counts."""
        if self.name == "bernoulli":
            return np.zeros(np.shape(counts))
        from scipy.special import gammaln

        if self.family == POISSON:
            return np.asarray(-gammaln(counts + 1))
        return np.asarray(gammaln(self.draws + 1) - gammaln(counts + 1) - gammaln(self.draws - counts + 1))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Any = 1.0) -> Floats:
        if self.is_gaussian:
            return np.asarray(mean + np.sqrt(dispersion) * rng.standard_normal(mean.shape))
        counts = rng.poisson(mean) if self.family == POISSON else rng.binomial(self.draws, mean / self.draws)
        return np.asarray(counts, dtype=float)

    def check(self, values: Floats) -> None:
        """Raise `InputError` unless this likelihood can have produced `values`."""
        if self.is_gaussian:
            return
        title = self.name.capitalize() if self.name != "binomial" else self.name
        if (odd := first_non_count(values)) is not None:
            raise InputError(
                f"The {title} likelihood needs whole, non-negative counts, but the data hold "
                f"{'negative values' if odd < 0 else 'fractions'} such as {odd:.6g}. "
                "Use likelihood='gaussian', or give spike counts."
            )
        largest = np.fmax.reduce(values, axis=None)
        if self.name == "bernoulli" and largest > 1:
            raise InputError(
                f"The Bernoulli likelihood allows one spike in a bin, but the data hold up to {largest:g}. "
                "Use likelihood='poisson' (or 'binomial' with n_draws), or narrower bins."
            )
        if self.name == "binomial" and largest > self.draws:
            raise InputError(
                f"The data hold counts up to {largest:g}, more than n_draws={self.draws}. "
                "Raise n_draws, or use likelihood='poisson'."
            )

    def _inside(self, mean: Any) -> Floats:
        mean = np.asarray(mean, dtype=float)
        if self.is_gaussian:
            return np.asarray(mean)
        return np.asarray(np.clip(mean, _TINY, None if self.family == POISSON else self.draws * (1 - _TINY)))


def choose_likelihood(values: Floats, name: str, n_draws: int | None) -> Likelihood:
    """The named likelihood, checked against the data, or under "auto" the one that suits them."""
    if name == "auto":
        if n_draws is None:
            return Likelihood(_suited(values))
        name = "binomial"
    likelihood = Likelihood(name, n_draws if name == "binomial" else None)
    likelihood.check(values)
    return likelihood


def _suited(values: Floats) -> str:
    if not is_counts(values):
        return "gaussian"
    return "bernoulli" if np.fmax.reduce(values, axis=None) <= 1 else "poisson"
