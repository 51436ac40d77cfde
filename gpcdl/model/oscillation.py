"""Whether a trace is mostly one oscillation, as a field potential in theta is."""

import numpy as np

from ..core.arrays import Floats
from .constants import FEW_OUTLIERS, OSCILLATION_SHARE

_MOST_BINS = 1 << 18
_SHORTEST_PERIOD = 8


def period_of_oscillation(trace: Floats) -> int:
    """In bins, or 0. Its octave holds much of the variance, and far more than the octave below does."""
    trace = trace[:_MOST_BINS]
    power = np.abs(np.fft.rfft(trace - trace.mean())) ** 2
    below = np.append(0, np.cumsum(power))
    cycles = np.arange(4 * FEW_OUTLIERS, len(trace) // _SHORTEST_PERIOD)
    if not len(cycles) or not below[-1]:
        return 0
    edges = np.outer(np.sqrt(2) ** np.array([-3, -1, 1]), cycles).round().astype(np.int64)
    lower, own = np.diff(below[edges], axis=0)
    best = own.argmax()
    if own[best] < max(OSCILLATION_SHARE * below[-1], 4 * lower[best]):
        return 0
    band = np.arange(*edges[1:, best])
    return round(len(trace) / float(np.average(band, weights=power[band] ** 2)))
