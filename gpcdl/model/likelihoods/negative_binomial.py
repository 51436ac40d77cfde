"""Overdispersed counts, whose variance is mean + α mean². The dispersion is α, and the shape 1/α."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..constants import CLEAR_Z, EXCESS_RANGE, NOTABLE_EXCESS
from .base import CountLikelihood, Row, Tally


@dataclass(frozen=True)
class NegativeBinomial(CountLikelihood):
    name = "negative-binomial"
    title = "negative binomial"
    suits = "counts that vary more than their mean"
    row = Row.NEGATIVE_BINOMIAL
    has_excess = True

    @staticmethod
    def is_called_for(counts: Floats) -> bool:
        surplus, _ = _surplus_and_squares(counts)
        total = np.nansum(surplus)
        is_clear = total > CLEAR_Z * np.sqrt(np.nansum(surplus**2))
        return bool(is_clear and total > NOTABLE_EXCESS * np.nansum(counts[..., 2:]))

    def rough_excess(self, values: Floats) -> Floats:
        surplus, squares = (np.nansum(terms, axis=(0, 2)) for terms in _surplus_and_squares(values))
        return np.asarray(np.clip(surplus / np.maximum(squares, 1), *EXCESS_RANGE))

    def best_excess(self, tally: Tally, totals: Floats, draws: Floats, mean: Floats) -> float:
        from scipy.optimize import minimize_scalar

        def misfit(log_excess: float) -> float:
            excess = float(np.exp(log_excess))
            return float((totals + draws / excess) @ np.log1p(excess * mean)) - self.excess_term(
                tally, excess
            )

        return float(np.exp(minimize_scalar(misfit, bounds=np.log(EXCESS_RANGE), options={"xatol": 1e-3}).x))

    def excess_term(self, tally: Tally, excess: float) -> float:
        return float(tally.occurrences @ _log_rising(tally.counts, excess))

    def log_density(self, values: Floats, mean: Floats, dispersion: Floats | float) -> Floats:
        mean = self.inside(mean)
        in_mean = values * np.log(mean) - (values + 1 / dispersion) * np.log1p(dispersion * mean)
        return np.asarray(in_mean + _log_rising(values, dispersion) + self.log_base_measure(values))

    def sample(self, rng: np.random.Generator, mean: Floats, dispersion: Floats | float) -> Floats:
        return np.asarray(rng.poisson(rng.gamma(1 / dispersion, dispersion * mean)), dtype=float)

    def rescaled_intervals(
        self, counts: Floats, mean: Floats, dispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """The counts are Poisson given each bin's own rate, which is drawn from its gamma posterior."""
        rates = rng.gamma(1 / dispersion + counts, dispersion * mean / (1 + dispersion * mean))
        return super().rescaled_intervals(counts, rates, dispersion, rng)


def _log_rising(counts: Floats, excess: Floats | float) -> Floats:
    """log of 1 (1 + α) (1 + 2α) … with a factor for each spike."""
    from scipy.special import gammaln

    return np.asarray(gammaln(counts + 1 / excess) - gammaln(1 / excess) + counts * np.log(excess))


def _surplus_and_squares(counts: Floats) -> tuple[Floats, Floats]:
    """Estimates of α mean² and of mean² in each bin, that need no fit.

    y (y − 1) averages (1 + α) mean². Products of neighbours hold no noise, and are extrapolated to lag 0.
    """
    here = counts[..., 2:]
    last = counts[..., 1:-1]
    before = counts[..., :-2]
    squares = (2 * (here * last + last * before) - here * before) / 3
    own = (here * (here - 1) + 4 * last * (last - 1) + before * (before - 1)) / 6
    return own - squares, squares
