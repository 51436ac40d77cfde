"""What every likelihood provides, and what those for counts have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.counts import first_non_count
from ...core.errors import InputError

_TINY = 1e-12


class Tally(NamedTuple):
    """Each different count, and how often it occurs."""

    counts: Floats
    occurrences: Ints

    @staticmethod
    def of(values: Floats) -> "Tally":
        return Tally(*np.unique(values[~np.isnan(values)], return_counts=True))


class Row(IntEnum):
    """The rows of `response`, in solver/compiled/families.py."""

    GAUSSIAN = 0
    LOGISTIC = 1
    POISSON = 2
    NEGATIVE_BINOMIAL = 3


@dataclass(frozen=True)
class Likelihood(ABC):
    """Eq. 1: log p(y) = (y η − b(η)) / φ + c(y, φ), with the linear predictor η = f(mean).

    A value is the sum of `draws` draws, and means are in the data's units. `dispersion` is as in `Fit`.
    """

    n_draws: int | None = None

    name: ClassVar[str]
    suits: ClassVar[str]
    row: ClassVar[Row]
    for_counts: ClassVar[bool]
    # One draw's mean is e^η / (1 + saturation × e^η): 1 if it holds one spike at most, and otherwise 0.
    saturation: ClassVar[float] = 0.0
    # Whether the dispersion is an excess α of the variance, mean + α mean², and not a factor φ on it.
    has_excess: ClassVar[bool] = False

    @property
    def draws(self) -> int:
        return 1

    @staticmethod
    def is_called_for(counts: Floats) -> bool:
        """Whether "auto" should take this likelihood for `counts`, if no earlier one has been taken."""
        return False

    def rough_excess(self, values: Floats) -> Floats:
        """Each channel's α, from (J, M, N) `values` whose mean is not yet known."""
        return np.zeros(values.shape[1])

    def best_excess(self, tally: "Tally", totals: Floats, draws: Floats, mean: Floats) -> float:
        """One channel's most likely α. Each bin has the `totals` of so many `draws`, each of this `mean`."""
        return 0.0

    def excess_term(self, tally: "Tally", excess: float) -> float:
        """The part of c(y, φ) in Eq. 1 that depends on α, summed over one channel."""
        return 0.0

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """The inverse of the link f."""

    @abstractmethod
    def link(self, mean: Floats) -> Floats:
        """f(mean), the linear predictor."""

    @abstractmethod
    def mean_slope(self, mean: Floats) -> Floats:
        """How fast the mean grows with η."""

    @abstractmethod
    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        """Eq. 1 for each value, in nats."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        """Draw a value for each mean."""

    @abstractmethod
    def check(self, values: Floats) -> None:
        """Raise `InputError` unless this likelihood can have produced `values`."""


@dataclass(frozen=True)
class CountLikelihood(Likelihood):
    """A likelihood for spikes. Its link is the log of the mean, or if it saturates, of the odds."""

    for_counts = True
    title: ClassVar[str]

    def mean(self, eta: Floats) -> Floats:
        odds = np.exp(np.clip(eta, -300, 300))
        return np.asarray(self.draws * (odds / (1 + self.saturation * odds)))

    def link(self, mean: Floats) -> Floats:
        mean = self.inside(mean)
        return np.asarray(np.log(mean / (self.draws - self.saturation * mean)))

    def mean_slope(self, mean: Floats) -> Floats:
        mean = self.inside(mean)
        return np.asarray(mean * (1 - self.saturation * mean / self.draws))

    def inside(self, mean: Floats) -> Floats:
        """`mean`, kept just within the range that the link allows."""
        most = self.draws * (1 - _TINY) if self.saturation else None
        return np.asarray(np.clip(mean, _TINY, most))

    def check(self, values: Floats) -> None:
        if (odd := first_non_count(values)) is not None:
            raise InputError(
                f"The {self.title} likelihood needs whole, non-negative counts, but the data hold "
                f"{'negative values' if odd < 0 else 'fractions'} such as {odd:.6g}. "
                "Use likelihood='gaussian', or give spike counts."
            )

    def log_base_measure(self, counts: Floats) -> Floats:
        """c(y) of Eq. 1: the part that no parameter changes. With no limit on a count, it is −log y!."""
        from scipy.special import gammaln

        return np.asarray(-gammaln(counts + 1))

    def rescaled_intervals(
        self, counts: Floats, mean: Floats, dispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """The intervals between spikes, in a time that makes them exactly exponential if `mean` is true.

        Where each spike fell within its bin is drawn, so that this holds however wide the bins are.
        """
        bins = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
        times = np.cumsum(mean)[bins] - rng.random(len(bins)) * mean[bins]
        return np.diff(np.sort(times), prepend=0.0)
