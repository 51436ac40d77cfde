"""Whether what a fit leaves unexplained looks like the noise that it assumes."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, frozen
from ..core.errors import InputError
from ..model.likelihoods import CountLikelihood
from ..solution import Solution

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


def goodness_of_fit(fit: Solution, *, seed: int = 0) -> Goodness:
    """Time rescaling for spikes, and the residual's autocorrelation for traces.

    `seed` draws each spike's place within its bin.
    """
    likelihood = fit._likelihood
    if not isinstance(likelihood, CountLikelihood):
        return residual_autocorrelation(_innovations(fit), max(20, fit.templates.shape[-1]))
    dispersion = np.broadcast_to(np.asarray(fit.dispersion)[..., None], fit.mean.shape)
    return time_rescaling(fit.recording.values, fit.mean, dispersion, likelihood, np.random.default_rng(seed))


def _innovations(fit: Solution) -> Floats:
    """The residual after whitening, with each channel in units of its noise. It is NaN after a gap."""
    recording = fit.recording
    filters = fit._model.filters
    residual = (recording.values - fit.mean).reshape(recording.n_trials, recording.n_channels, -1)
    order = filters.shape[1] - 1
    whitened = sum(
        taps[:, None] * residual[..., order - lag : recording.n_bins - lag]
        for lag, taps in enumerate(filters.T)
    )
    return np.asarray(whitened / np.sqrt(fit.dispersion * fit._model.unpredicted)[:, None])


def time_rescaling(
    counts: Floats, mean: Floats, dispersion: Floats, likelihood: CountLikelihood, rng: np.random.Generator
) -> Goodness:
    """Under the true rate, 1 − exp(−∫ rate) between spikes is uniform: a Kolmogorov-Smirnov test."""
    from scipy.stats import kstest, kstwo

    # Bins are independent given the mean. Joining the trials end to end so censors no interval.
    observed = ~np.isnan(counts)
    counts = counts[observed]
    mean = mean[observed]
    dispersion = dispersion[observed]
    kept = np.searchsorted(np.cumsum(counts), _MAX_SPIKES, side="right")
    intervals = likelihood.rescaled_intervals(counts[:kept], mean[:kept], dispersion[:kept], rng)
    if len(intervals) < _MIN_SPIKES:
        raise InputError(
            f"Time rescaling needs at least {_MIN_SPIKES} spikes, and there are {len(intervals)}. "
            "Use more trials."
        )
    uniform = np.sort(-np.expm1(-intervals))
    test = kstest(uniform, "uniform")
    shown = np.linspace(0, len(uniform) - 1, min(len(uniform), _MAX_POINTS)).round().astype(int)
    quantiles = (shown + 0.5) / len(uniform)
    margin = kstwo.isf(_LEVEL, len(uniform))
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


def residual_autocorrelation(residual: Floats, max_lag: int) -> Goodness:
    """Ljung-Box, over the pairs of observed samples within each trial and channel."""
    from scipy.special import chdtrc

    rows = residual.reshape(-1, residual.shape[-1])
    observed = ~np.isnan(rows)
    n = int(observed.sum())
    centred = np.where(observed, rows - rows[observed].sum() / max(n, 1), 0.0)
    lags = np.arange(1, min(max_lag, _MAX_POINTS, rows.shape[1] // 4) + 1)
    pairs = np.array([np.count_nonzero(observed[:, lag:] & observed[:, :-lag]) for lag in lags], dtype=float)
    lags = lags[pairs > 0]
    pairs = pairs[pairs > 0]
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
