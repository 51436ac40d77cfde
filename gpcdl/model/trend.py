"""Changes that are slower than any event: a trend such as bleaching, and counts that vary by trial."""

import numpy as np

from ..core.arrays import Floats, Ints
from .constants import NOTABLE_DRIFT, TREND_SHARE

TREND_BLOCKS = 16
_LEAST_IN_BLOCK = 30
_MOST_IN_BLOCK = 2000
_MOST_TRACES = 32


def has_trend(traces: Floats) -> bool:
    """Whether the floor of (J, M, N) `traces` moves notably, and smoothly. Events move it by fits."""
    rows = traces.reshape(-1, traces.shape[-1])
    width = rows.shape[1] // TREND_BLOCKS
    if width < _LEAST_IN_BLOCK:
        return False
    blocks = rows[:: len(rows) // _MOST_TRACES + 1, : width * TREND_BLOCKS].reshape(-1, TREND_BLOCKS, width)
    blocks = blocks[..., :: width // _MOST_IN_BLOCK + 1]
    blocks = blocks[(np.isfinite(blocks).mean(axis=2) > 0.5).all(axis=1)]
    if not len(blocks):
        return False
    # NaN sorts last.
    places = (np.isfinite(blocks).sum(axis=2, keepdims=True) * np.array([0.1, 0.5, 0.9])).astype(np.int64)
    low, middle, high = np.take_along_axis(np.sort(blocks), places, axis=2).transpose(2, 0, 1)
    rises = (high - middle).sum(axis=1, keepdims=True) > (middle - low).sum(axis=1, keepdims=True)
    floor = np.asarray(np.where(rises, low, high), float)
    noise = (np.median(np.abs(middle - floor), axis=1) / 1.28) ** 2
    floor -= floor.mean(axis=1, keepdims=True)
    cubics = np.linalg.qr(np.vander(np.linspace(-1, 1, TREND_BLOCKS), 4))[0]
    smooth = float(((floor @ cubics) ** 2).sum())
    return bool(
        smooth > TREND_SHARE * (floor**2).sum() and smooth > NOTABLE_DRIFT * TREND_BLOCKS * noise.sum()
    )


def slow_fano(counts: Floats, condition: Ints) -> Floats:
    """Each channel's variance over its mean, in tenths of a trial and within conditions. It is at least 1."""
    tenths = np.add.reduceat(counts, np.arange(0, counts.shape[2], max(counts.shape[2] // 10, 1)), axis=2)
    scatter, expected = np.zeros((2, counts.shape[1]))
    for label in np.unique(condition):
        own = tenths[condition == label]
        seen = np.isfinite(own).sum(axis=0)
        mean = np.nansum(own, axis=0) / np.maximum(seen, 1)
        scatter += np.nansum((own - mean) ** 2, axis=(0, 2))
        expected += (mean * np.maximum(seen - 1, 0)).sum(axis=1)
    return np.asarray(np.maximum(scatter / np.maximum(expected, 1e-12), 1))
