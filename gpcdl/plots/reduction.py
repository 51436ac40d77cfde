"""Large data is cut down to about what a screen can show before it is sent."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats

MOST_POINTS = 4000
MOST_TICKS = 12_000
_MOST_TICKS_IN_A_ROW = 300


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


def suits_ticks(rows: Floats, most: int = MOST_TICKS) -> bool:
    """Whether counts can be drawn as ticks: they are few enough, and are not averages over trials.

    >>> suits_ticks(np.array([[0, 2, np.nan]])), suits_ticks(np.array([[0, 0.02, 0.5]]))
    (True, False)
    """
    counts = rows[rows > 0]
    return len(counts) <= min(most, _MOST_TICKS_IN_A_ROW * len(rows)) and not (counts % 1).any()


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


def limits(*arrays: ArrayLike, margin: float = 0.06) -> tuple[float, float]:
    """The extent of the finite values, with a margin."""
    values = np.concatenate([np.ravel(array) for array in arrays] + [np.empty(0)])
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    room = margin * ((high - low) or abs(high) or 1.0)
    return float(low - room), float(high + room)


def round_ticks(low: float, high: float) -> list[float]:
    """Two to four round numbers between `low` and `high`.

    >>> round_ticks(-3, 320)
    [0.0, 100.0, 200.0, 300.0]
    """
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= (high - low) / 4)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def power_decades(noise: Floats) -> tuple[float, float]:
    """The powers of ten that a PSD's axis spans. They follow the data, so a slider moves only its curve."""
    # A template with no events has a noise level beyond any axis.
    levels = noise[(noise > 0) & (noise < 1e8)]
    if not levels.size:
        return -5.0, 2.5
    return max(math.log10(levels.min()), -14) - 2, max(math.log10(levels.max()), 2.5)
