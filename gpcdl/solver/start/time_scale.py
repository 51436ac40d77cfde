"""How wide the things that stand out in a recording are, judged with no template."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ..state.observations import Observations

_MOST_BINS = 400_000
# Normal noise leaves this mean and standard deviation in the part of ½z² that is above 4.5.
_THRESHOLD, _BY_CHANCE, _SPREAD = 4.5, 0.0025, 0.066


def prominent_width(data: Observations, widest: int) -> int:
    """The width of the bump, in bins, that stands out most from its surroundings."""
    part = data.excerpt(_MOST_BINS // data.n_channels + 1, 2, 1)
    values, weights = part.by_trial(part.values), part.by_trial(part.weights).astype(float)
    contrasts = {width: own for width, own in _contrasts(values * weights, weights) if width <= widest}
    if not contrasts:
        return 1
    if data.likelihood.for_counts:
        mean = (values * weights).sum(axis=(0, 2)) / np.maximum(weights.sum(axis=(0, 2)), 1)
        noise = mean * (1 - data.likelihood.saturation * mean) + 1e-12
    else:
        # Noise of any colour is as large everywhere, and events are not.
        rare = {width: _rare_excess(contrast) for width, contrast in contrasts.items()}
        if max(rare.values()) > 0:
            return max(rare, key=lambda width: rare[width])
        noise = np.nanmean(contrasts[1] ** 2, axis=1) + 1e-12
    return max(contrasts, key=lambda width: _excess_power(contrasts[width] ** 2 / noise[:, None]))


def count_standing_out(values: Floats, weights: Floats, widest: int, least_z: float) -> int:
    """The most bumps of any one width in (J, M, N) `values` that reach `least_z` robust standard
    deviations.
    """
    counts = [0]
    for width, contrast in _contrasts(values * weights, weights):
        if width <= widest:
            is_high = (_robust_z(contrast) > least_z).any(axis=0)
            counts.append(int(np.count_nonzero(np.diff(np.flatnonzero(is_high), prepend=-9) > 3)))
    return int(max(counts))


def _robust_z(contrast: Floats) -> Floats:
    sizes = np.abs(contrast)
    sample = np.nan_to_num(sizes[:, :: sizes.shape[1] // 5000 + 1], nan=np.inf)
    sample.sort(axis=1)
    middles = np.take_along_axis(sample, np.isfinite(sample).sum(axis=1, keepdims=True) // 2, axis=1)
    # Data with next to no noise are judged against their own spread.
    least = 0.05 * np.sqrt(np.nanmean(sizes**2, axis=1, keepdims=True)) + 1e-3
    return np.asarray(sizes / np.maximum(1.4826 * middles, least))


def _contrasts(totals: Floats, weights: Floats) -> Iterator[tuple[int, Floats]]:
    """For each width: (M, blocks) of each block's mean less its neighbours', scaled to one draw's noise."""
    width = 1
    while totals.shape[2] >= 6:
        with np.errstate(divide="ignore", invalid="ignore"):
            means, variances = totals / weights, 1 / weights
            contrast = means[..., 1:-1] - (means[..., :-2] + means[..., 2:]) / 2
            contrast /= np.sqrt(variances[..., 1:-1] + (variances[..., :-2] + variances[..., 2:]) / 4)
        contrast = contrast.swapaxes(0, 1).reshape(totals.shape[1], -1)
        contrast[np.isnan(contrast).all(axis=1)] = 0
        yield width, contrast
        even = totals.shape[2] // 2 * 2
        totals, weights = (array[..., 0:even:2] + array[..., 1:even:2] for array in (totals, weights))
        width *= 2


def _rare_excess(contrast: Floats) -> float:
    """The nats in its large values beyond those that its typical ones would give, less three
    standard errors.
    """
    excess = np.maximum(0.5 * _robust_z(contrast) ** 2 - _THRESHOLD, 0)
    excess = np.sort(excess[excess > 0])
    # The very largest may be artefacts.
    total = np.minimum(excess, excess[-min(4, len(excess))]).sum() if len(excess) else 0.0
    return float(total - _BY_CHANCE * contrast.size - 3 * _SPREAD * np.sqrt(contrast.size))


def _excess_power(squares: Floats) -> float:
    """The nats by which their mean is above 1."""
    ratio = max(float(np.nanmean(squares)), 1.0)
    return float(0.5 * np.count_nonzero(~np.isnan(squares)) * (ratio - 1 - np.log(ratio)))
