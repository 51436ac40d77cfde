"""Large data is cut down to about what a screen can show before it is sent."""

import math

import numpy as np

from ..core.arrays import Floats

MOST_POINTS = 4000


def block_size(length: int, most: int) -> int:
    return max(1, math.ceil(length / most))


def block_means(values: Floats, size: int, axis: int = -1) -> Floats:
    """The mean of the observed values in each run of `size` along `axis`; NaN where there are none."""
    if size == 1:
        return values
    starts = np.arange(0, values.shape[axis], size)
    observed = ~np.isnan(values)
    totals = np.add.reduceat(values if observed.all() else np.where(observed, values, 0.0), starts, axis)
    with np.errstate(invalid="ignore"):
        return np.asarray(totals / np.add.reduceat(observed, starts, axis, dtype=np.int32))


def trial_average(values: Floats) -> Floats:
    return np.asarray(block_means(values, len(values), axis=0)[0])


def averaged(values: Floats, most: int = MOST_POINTS) -> tuple[Floats, Floats]:
    """(bins, values) of a rate, in wider bins."""
    size = block_size(len(values), most)
    return _centres(len(values), size), block_means(values, size)


def envelope(values: Floats, most: int = MOST_POINTS) -> tuple[Floats, Floats]:
    """(bins, values) of a line through each block's extremes, so that no brief event is lost."""
    if len(values) <= most:
        return np.arange(len(values), dtype=float), values
    size = block_size(len(values), most // 2)
    starts = np.arange(0, len(values), size)
    extremes = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    # Visiting every other pair backwards halves the strokes across the band.
    extremes[1::2] = extremes[1::2, ::-1]
    return np.repeat(_centres(len(values), size), 2), extremes.ravel()


def _centres(length: int, size: int) -> Floats:
    starts = np.arange(0, length, size)
    return (starts + np.minimum(starts + size, length) - 1) / 2


def shades(rows: Floats, *, centred: bool) -> Floats:
    """At most 200 × 1200 values from −1 to 1. `centred` measures each row from its own median."""
    small = block_means(rows, block_size(rows.shape[1], 1200))
    small = block_means(small, block_size(len(small), 200), axis=0)
    if centred:
        seen = ~np.isnan(small).all(axis=1, keepdims=True)
        small = small - np.nanmedian(np.where(seen, small, 0.0), axis=1, keepdims=True)
    small = np.nan_to_num(small)
    sizes = np.abs(small[small != 0])
    return np.asarray(np.clip(small / (np.quantile(sizes, 0.99) if sizes.size else 1.0), -1, 1))
