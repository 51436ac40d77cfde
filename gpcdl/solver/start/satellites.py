"""Slower waves that come with each event, beyond its window, as P and T waves come with a heartbeat."""

from dataclasses import replace

import numpy as np

from ...model.constants import CLEAR_Z, CUT_OFF_SHARE, FEW_OUTLIERS
from ..state.state import State
from .rhythm import gaps_between, large_events

_MOST_WINDOWS = 16
_MOST_EVENTS = 300


def span_of_satellites(state: State) -> int:
    """The bins, in a trace, over which what the large events leave keeps time with them. 0 if none does."""
    data = state.problem.data
    if data.likelihood.for_counts or data.is_mostly_zero or state.problem.onsets is not None:
        return 0
    large = large_events(state)
    gaps = gaps_between(large)
    length = state.problem.length
    if len(gaps) < FEW_OUTLIERS or (span := min(int(np.median(gaps)), _MOST_WINDOWS * length)) < 2 * length:
        return 0
    # A drift would have taken such waves in.
    eta = replace(state, background=replace(state.background, drift=None)).raw_grid.eta
    residual = np.where(data.weights > 0, data.values - eta, np.nan)
    large = large[:: len(large) // _MOST_EVENTS + 1]
    bins = large["onset"][:, None] + np.arange(span) - (span - length) // 4
    around = residual[:, np.clip(bins, 0, residual.shape[1] - 1)]
    around = around[:, np.isfinite(around).all(axis=(0, 2))]
    if around.shape[1] < FEW_OUTLIERS:
        return 0
    around -= np.median(around, axis=2, keepdims=True)
    mean = around.mean(axis=1)
    is_clear = np.abs(mean) > CLEAR_Z * around.std(axis=1) / np.sqrt(around.shape[1])
    return span if (mean[is_clear] ** 2).sum() > CUT_OFF_SHARE * np.mean(large["amplitude"] ** 2) else 0
