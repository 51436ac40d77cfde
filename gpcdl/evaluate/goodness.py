"""Whether what a fit leaves unexplained looks like the noise that it assumes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Floats, Ints, frozen
from ..core.errors import InputError
from ..model.likelihoods import POISSON, Likelihood

if TYPE_CHECKING:
    from ..solver.result import Fit

_MAX_POINTS = 200
_MIN_SPIKES = 5
_MAX_SPIKES = 2_000_000
_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Goodness:
    """A check to plot: `y` against `x`, with the 95% band from `lower` to `upper` that a true model keeps to.

    A small `p_value` rejects the model. `summary` says so in a sentence.
    """

    name: str
    x: Floats
    y: Floats
    lower: Floats
    upper: Floats
    x_label: str
    y_label: str
    statistic: float
    p_value: float
    summary: str

    def __post_init__(self) -> None:
        for curve in (self.x, self.y, self.lower, self.upper):
            frozen(curve)


def goodness_of_fit(fit: "Fit", *, seed: int = 0) -> Goodness:
    """Time rescaling for spikes, and the residual's autocorrelation for traces.

    `seed` draws each spike's place within its bin.
    """
    if fit.likelihood == "gaussian":
        return residual_autocorrelation(_innovations(fit), max(20, fit.templates.shape[-1]))
    likelihood = Likelihood(fit.likelihood, fit.settings.n_draws)
    return time_rescaling(fit.recording.values, fit.mean, likelihood, np.random.default_rng(seed))


def _innovations(fit: "Fit") -> Floats:
    """The residual after whitening, with each channel in units of its noise. It is NaN after a gap."""
    recording, filters = fit.recording, fit._model.filters
    residual = (recording.values - fit.mean).reshape(recording.n_trials, recording.n_channels, -1)
    order = filters.shape[1] - 1
    whitened = sum(
        taps[:, None] * residual[..., order - lag : recording.n_bins - lag]
        for lag, taps in enumerate(filters.T)
    )
    return np.asarray(whitened / np.sqrt(fit.dispersion * fit._model.unpredicted)[:, None])


def time_rescaling(
    counts: Floats, mean: Floats, likelihood: Likelihood, rng: np.random.Generator
) -> Goodness:
    """Under the true rate, 1 − exp(−∫ rate) between spikes is uniform: a Kolmogorov-Smirnov test."""
    from scipy.stats import kstest, kstwo

    # Bins are independent given the mean. Joining the trials end to end so censors no interval.
    observed = ~np.isnan(counts)
    counts, mean = counts[observed], mean[observed]
    kept = np.searchsorted(np.cumsum(counts), _MAX_SPIKES, side="right")
    intervals = _rescaled_intervals(counts[:kept].astype(np.int64), mean[:kept], likelihood, rng)
    if len(intervals) < _MIN_SPIKES:
        raise InputError(
            f"Time rescaling needs at least {_MIN_SPIKES} spikes, and there are {len(intervals)}. "
            "Use more trials."
        )
    uniform = np.sort(-np.expm1(-intervals))
    test = kstest(uniform, "uniform")
    shown = np.linspace(0, len(uniform) - 1, min(len(uniform), _MAX_POINTS)).round().astype(int)
    quantiles, margin = (shown + 0.5) / len(uniform), kstwo.isf(_LEVEL, len(uniform))
    verdict = (
        "fit the model"
        if test.pvalue >= _LEVEL
        else "depart from the model, as bursts, refractoriness or changes between trials would cause"
    )
    return Goodness(
        name="Time rescaling",
        x=quantiles,
        y=uniform[shown],
        lower=np.maximum(quantiles - margin, 0),
        upper=np.minimum(quantiles + margin, 1),
        x_label="Model quantile",
        y_label="Observed quantile",
        statistic=float(test.statistic),
        p_value=float(test.pvalue),
        summary=f"The {'first ' if kept < len(counts) else ''}{len(uniform):,} intervals between spikes "
        f"{verdict} (KS distance {test.statistic:.3f}, {_p_text(test.pvalue)}).",
    )


def _rescaled_intervals(
    counts: Ints, mean: Floats, likelihood: Likelihood, rng: np.random.Generator
) -> Floats:
    """Intervals that are exactly exponential however wide the bins, from a draw of where each spike fell."""
    bins = np.repeat(np.arange(len(counts)), counts)
    place = rng.random(len(bins))
    if likelihood.family == POISSON:
        times = np.cumsum(mean)[bins] - place * mean[bins]
        return np.diff(np.sort(times), prepend=0.0)
    # A bin is n_draws slots. Each lasts −log(1 − p), and ends at its first spike.
    p = np.clip(mean / likelihood.draws, 0, 1 - 1e-12)
    slot = -np.log1p(-p)
    opened = (np.cumsum(slot) - slot)[bins] * likelihood.draws
    opened += _slots(counts[counts > 0], likelihood.draws, rng) * slot[bins]
    closed = np.concatenate([[0.0], opened + slot[bins]])[:-1]
    return np.asarray(np.maximum(opened - closed, 0) - np.log1p(-place * p[bins]))


def _slots(counts: Ints, draws: int, rng: np.random.Generator) -> Ints:
    """Which of its `draws` slots each bin's spikes took, in order."""
    slots = rng.integers(draws, size=counts.sum())
    several = counts > 1
    for stop, count in zip(np.cumsum(counts)[several], counts[several], strict=True):
        slots[stop - count : stop] = np.sort(rng.choice(draws, count, replace=False))
    return np.asarray(slots)


def residual_autocorrelation(residual: Floats, max_lag: int) -> Goodness:
    """Ljung-Box, over the pairs of observed samples within each trial and channel."""
    from scipy.special import chdtrc

    rows = residual.reshape(-1, residual.shape[-1])
    observed = ~np.isnan(rows)
    n = int(observed.sum())
    centred = np.where(observed, rows - rows[observed].sum() / max(n, 1), 0.0)
    lags = np.arange(1, min(max_lag, _MAX_POINTS, rows.shape[1] // 4) + 1)
    pairs = np.array([np.count_nonzero(observed[:, lag:] & observed[:, :-lag]) for lag in lags], dtype=float)
    lags, pairs = lags[pairs > 0], pairs[pairs > 0]
    energy = np.einsum("ij,ij", centred, centred)
    if not len(lags) or energy == 0:
        raise InputError("The residual is constant or too short, so it has no autocorrelation to check.")
    correlation = np.array([np.einsum("ij,ij", centred[:, lag:], centred[:, :-lag]) for lag in lags]) / energy
    variance = pairs / (n * (n + 2))
    statistic = float(np.sum(correlation**2 / variance))
    p_value = float(chdtrc(len(lags), statistic))
    largest = np.abs(correlation).argmax()
    verdict = (
        "looks like independent noise"
        if p_value >= _LEVEL
        else "is correlated, as missed events, drift or coloured noise would cause"
    )
    return Goodness(
        name="Residual autocorrelation",
        x=lags.astype(float),
        y=correlation,
        lower=-1.96 * np.sqrt(variance),
        upper=1.96 * np.sqrt(variance),
        x_label="Lag (bins)",
        y_label="Autocorrelation",
        statistic=statistic,
        p_value=p_value,
        summary=f"The residual {verdict} (largest autocorrelation {correlation[largest]:.3f} at lag "
        f"{lags[largest]}, Ljung-Box {_p_text(p_value)}).",
    )


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
