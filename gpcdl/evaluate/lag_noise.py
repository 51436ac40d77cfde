"""How the noise of the unsmoothed template differs from lag to lag."""

import numpy as np

from ..core.arrays import Floats
from ..solution import Solution

_MOST_VALUES = 100_000


def relative_noise(fit: Solution) -> Floats:
    """Standard deviations, shaped like the templates, as multiples of that which the spectrum's noise gives.

    A trace has the same noise at each lag. Spikes say least about the lags at which they are rare.
    """
    result = np.ones(fit.templates.shape)
    if not fit._likelihood.for_counts:
        return result
    events, n_bins = fit._events, fit.recording.n_bins
    for c in np.flatnonzero(fit.used):
        own = np.flatnonzero(events["template"] == c)
        own = own[np.linspace(0, len(own) - 1, min(len(own), 20 + _MOST_VALUES // result[c].size), dtype=int)]
        bins = np.clip(events["onset"][own, None] + np.arange(fit.templates.shape[-1]), 0, n_bins - 1)
        slopes = fit._likelihood.mean_slope(fit.mean[events["trial"][own, None], ..., bins])
        information = np.tensordot(events["amplitude"][own] ** 2, slopes, 1).T + 1e-12
        result[c] = np.sqrt(information.mean() / information)
    return result
