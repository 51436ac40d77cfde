"""The peak, rise, decay, width and area of waveforms, timed to a fraction of a bin."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints

# A decay is timed from just past the rounded top, so that an exponential gives its time constant.
_DECAY_FROM = 0.9
_DECAY_TO = _DECAY_FROM / math.e
# A waveform's peak is sought where its template is above this share of its own.
_LOBE = 0.25


class Kinetics(NamedTuple):
    """One value for each waveform. Times are in bins, and those that a waveform does not show are NaN."""

    onset: Floats
    peak_lag: Floats
    peak: Floats
    rise: Floats
    decay: Floats
    half_width: Floats
    area: Floats


def kinetics(waveforms: Floats, polarity: Floats | float, lobe: slice) -> Kinetics:
    """Of (n, L) `waveforms` on a baseline of zero, whose peaks lie in `lobe` and have the sign `polarity`."""
    upright = waveforms * np.reshape(polarity, (-1, 1))
    top = lobe.start + upright[:, lobe].argmax(axis=1)
    peak_lag, height = _vertex(upright, top)
    shares = upright / np.where(height > 0, height, np.nan)[:, None]
    tenth, half, nine_tenths = (_rises_through(shares, top, level) for level in (0.1, 0.5, 0.9))
    rise = nine_tenths - tenth
    return Kinetics(
        # Where the line through 10% and 90% of the rise meets the baseline.
        onset=tenth - rise / 8,
        peak_lag=peak_lag,
        peak=height * polarity,
        rise=rise,
        decay=_falls_through(shares, top, _DECAY_TO) - _falls_through(shares, top, _DECAY_FROM),
        half_width=_falls_through(shares, top, 0.5) - half,
        area=waveforms.sum(axis=1),
    )


def lobe_around(shape: Floats, lag: int) -> slice:
    """The run of lags about `lag` in which `shape` stays well on that side of zero, and one more each way."""
    low = np.flatnonzero(shape * np.sign(shape[lag]) < _LOBE * abs(shape[lag]))
    return slice(int(low[low < lag].max(initial=0)), int(low[low > lag].min(initial=len(shape) - 1)) + 1)


def shows_rise(shape: Floats, lag: int) -> bool:
    """Whether the window opens before `shape` is halfway to its peak at `lag`."""
    return bool((shape[:lag] / shape[lag] < 0.5).any())


def shows_decay(shape: Floats, lag: int) -> bool:
    return bool((shape[lag:] / shape[lag] < _DECAY_TO).any())


def _vertex(upright: Floats, top: Ints) -> tuple[Floats, Floats]:
    """The peak's time by a parabola. Its height is the sample's: a parabola overshoots a sharp rise."""
    rows = np.arange(len(upright))
    last = upright.shape[1] - 1
    before, at, after = (upright[rows, np.clip(top + step, 0, last)] for step in (-1, 0, 1))
    curvature = before - 2 * at + after
    is_inside = (curvature < 0) & (top > 0) & (top < last)
    offset = np.divide(before - after, 2 * curvature, out=np.zeros(len(rows)), where=is_inside)
    return top + np.clip(offset, -0.5, 0.5), at


def _falls_through(shares: Floats, top: Ints, level: float) -> Floats:
    """When each row first falls below `level` after its `top`."""
    is_below = (shares < level) & (np.arange(shares.shape[1]) > top[:, None])
    first = is_below.argmax(axis=1)
    rows = np.arange(len(shares))
    above, below = shares[rows, first - 1], shares[rows, first]
    unknown = np.full(len(rows), np.nan)
    return np.asarray(
        first - np.divide(level - below, above - below, out=unknown, where=is_below.any(axis=1))
    )


def _rises_through(shares: Floats, top: Ints, level: float) -> Floats:
    last = shares.shape[1] - 1
    return np.asarray(last - _falls_through(shares[:, ::-1], last - top, level))
