"""The prior's envelope, as it is drawn over a template."""

import numpy as np

from ..core.arrays import Floats
from ..solution import Solution

# It stands a little clear of the template's peak.
_HEADROOM = 1.08


def envelopes_over(fit: Solution, curves: Floats) -> dict[int, Floats]:
    """By template, as high as its row of `curves` (C, K), or below if that points down. None that is flat."""
    highs, lows = curves.max(axis=1), curves.min(axis=1)
    peaks = np.where(-lows > 2 * highs, lows, np.maximum(highs, -lows))
    is_shown = fit.used & (np.ptp(fit.envelope, axis=1) > 0)
    return {
        index: _HEADROOM * peaks[index] * fit.envelope[index] for index in np.flatnonzero(is_shown).tolist()
    }
