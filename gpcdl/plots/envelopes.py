"""The prior's envelope, as it is drawn over a template."""

import numpy as np

from ..core.arrays import Floats
from ..solution import Solution

# It stands a little clear of the template's peak.
_HEADROOM = 1.08


def envelopes_over(fit: Solution, curves: Floats) -> dict[int, Floats]:
    """By template, at the height and on the side of its peak in `curves` (C, K). A flat one is not drawn."""
    peaks = np.take_along_axis(curves, np.abs(curves).argmax(axis=1)[:, None], axis=1)
    is_shown = fit.used & (np.ptp(fit.envelope, axis=1) > 0)
    return {
        index: _HEADROOM * peaks[index] * fit.envelope[index] for index in np.flatnonzero(is_shown).tolist()
    }
