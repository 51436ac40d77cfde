"""Bursts make a raster noisier than its likelihood expects, and regular firing makes it quieter.

The trials' differences show that noise at each frequency. What matters for smoothing is its level where the
response sinks into it.
"""

import math

import numpy as np

from ..core.arrays import Floats, Ints
from .constants import CLEAR_Z, FEW_OUTLIERS

_TERMS_IN_BAND = 200
_FEWEST_FREQUENCIES = 8
_LEAST_FACTOR = 0.25


def variance_factor(counts: Floats, condition: Ints, saturation: float) -> Floats:
    """Each channel's φ in variance = φ × mean × (1 − `saturation` × mean). It is 1 without evidence.

    `counts` (J, M, K) holds each trial's window, and trials of one `condition` have the same response.
    """
    return np.array([_factor(channel, condition, saturation) for channel in counts.swapaxes(0, 1)])


def _factor(counts: Floats, condition: Ints, saturation: float) -> float:
    from scipy.fft import dct
    from scipy.ndimage import uniform_filter1d

    n_free = len(counts) - len(np.unique(condition))
    if n_free < FEW_OUTLIERS or counts.shape[1] <= _FEWEST_FREQUENCIES:
        return 1.0
    departures, variance = _departures(counts, condition, saturation)
    if not variance:
        return 1.0
    # Each trial's power, over that of independent spikes. Its overall rate, at frequency 0, does not count.
    powers = dct(departures, norm="ortho")[:, 1:] ** 2 / variance
    noise = uniform_filter1d(powers.mean(axis=0), math.ceil(_TERMS_IN_BAND / n_free))
    pooled = np.nansum(counts - np.nanmean(counts), axis=0) / np.sqrt(len(counts))
    signal = dct(pooled, norm="ortho")[1:] ** 2 / variance
    # Mallows's rule: a frequency is worth keeping if it has twice the noise's power.
    kept = int(np.cumsum(signal / np.maximum(noise, _LEAST_FACTOR) - 2).argmax()) + 1
    by_trial = powers[:, kept // 2 : max(2 * kept, _FEWEST_FREQUENCIES)].mean(axis=1)
    is_clear = abs(by_trial.mean() - 1) > CLEAR_Z / 2 * by_trial.std() / np.sqrt(n_free)
    return max(float(by_trial.mean()), _LEAST_FACTOR) if is_clear else 1.0


def _departures(counts: Floats, condition: Ints, saturation: float) -> tuple[Floats, float]:
    """Each trial less its condition's mean, and the mean square that independent spikes would give that."""
    departures = np.zeros(counts.shape)
    expected = 0.0
    for label in np.unique(condition):
        own = counts[condition == label]
        seen = np.isfinite(own).sum(axis=0)
        mean = np.nansum(own, axis=0) / np.maximum(seen, 1)
        departures[condition == label] = np.nan_to_num(own - mean)
        expected += float((mean * (1 - saturation * mean)) @ np.maximum(seen - 1, 0))
    return departures, expected / counts.size
