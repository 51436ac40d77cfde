"""When each sample was taken, in seconds, and so which bin is its own."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import check_values
from .. import clues, spacing
from ..items import Samples, Stamps
from .cutting import ROUNDING, TimeUnit

# The times of a longer series are searched in the file, so that a crop reads only its part.
_MOST_LOADED = 5_000_000
_PEEK = 20_000
_MOST_IN_A_PACKET = 40
_UNITS = "Give time_unit: 's', 'ms', 'us', or the sampling rate in Hz."


@dataclass(frozen=True)
class Clock:
    """`count` samples, a `step` apart from `start`. Unless `is_known`, those are not in seconds.

    `seconds` is the length of the file's unit of time.
    """

    count: int
    step: float
    start: float = 0.0
    is_known: bool = True
    seconds: float = 1.0

    @property
    def n_bins(self) -> int:
        return self.count

    @property
    def extent(self) -> tuple[float, float]:
        return self.start, self.start + self.n_bins * self.step

    def times(self, samples: Ints) -> Floats:
        return self.start + samples * self.step

    def locate(self, start: float, n_bins: int) -> tuple[slice, Ints | int]:
        """The samples in the `n_bins` bins from `start`, and the bin of each, or only of the first."""
        offset = math.floor(min(max((start - self.start) / self.step, -1e15), 1e15) + 0.5)
        first = min(max(offset, 0), self.count)
        return slice(first, max(first, min(offset + n_bins, self.count))), first - offset


@dataclass(frozen=True, kw_only=True)
class ListedClock(Clock):
    """Each sample has its own time. If not `is_even`, `step` is the width of the bins that average them."""

    name: str
    stamps: Callable[[slice], Floats]
    is_even: bool = True
    is_held: bool = False

    @cached_property
    def n_bins(self) -> int:
        last = (float(self.stamps(slice(self.count - 1, self.count))[0]) - self.start) / self.step
        if not self.is_even:
            return math.floor(last + ROUNDING) + 1
        if self.count > _MOST_LOADED:
            return round(last) + 1 if last > 0 else self.count
        return int(spacing.places((self.stamps(slice(None)) - self.start) / self.step).max()) + 1

    def times(self, samples: Ints) -> Floats:
        return self.stamps(slice(None))[samples]

    def locate(self, start: float, n_bins: int) -> tuple[slice, Ints | int]:
        first, stop = (self._index(start + at * self.step) for at in (-1, n_bins + 1))
        first = max(first - self.is_held, 0)
        check_values(stop - first, "The series", "Give crop.")
        positions = (self.stamps(slice(first, stop)) - start) / self.step
        _check_order(self.name, positions, first)
        if not len(positions):
            return slice(first, first), 0
        bins = spacing.places(positions) if self.is_even else np.floor(positions + ROUNDING).astype(np.int64)
        if self.is_held or (start == self.start and first == 0):
            bins = np.maximum(bins, 0)
        inside = np.flatnonzero((bins >= 0) & (bins < n_bins))
        if not len(inside):
            return slice(first, first), 0
        return slice(first + inside[0], first + inside[-1] + 1), bins[inside[0] : inside[-1] + 1].clip(
            0, n_bins - 1
        )

    def _index(self, time: float) -> int:
        """The first sample from `time` on. The search looks no further than twice as far into the file."""

        def time_of(at: int) -> float:
            return float(self.stamps(slice(at, at + 1))[0])

        stop = 1024
        while stop < self.count and time_of(stop) < time:
            stop *= 2
        return bisect.bisect_left(range(min(stop, self.count)), time, key=time_of)


def _check_order(name: str, times: Floats, first: int = 0) -> None:
    if not (is_forward := np.diff(times) >= 0).all():
        raise InputError(
            f"The times of {name} go backwards, or are missing, at sample "
            f"{first + int(is_forward.argmin()) + 1:,}. Correct them, and save it again."
        )


def clock_of(
    item: Samples, count: int, unit: TimeUnit | None, bin_width: float | None, notes: list[str]
) -> Clock:
    if item.stamps is not None and count > 1:
        return _listed(item, item.stamps, count, unit, bin_width, notes)
    if item.step is None:
        step = 1 / unit.rate if unit and unit.rate else bin_width
        return Clock(count, step or 1.0, is_known=step is not None)
    if unit is None or (unit.rate is None and unit.seconds == 1):
        return Clock(count, item.step, item.start)
    if unit.rate is None:
        raise InputError(
            f"{item.name} has a sampling rate, {1 / item.step:g} Hz, and no times. To overrule it, give "
            "time_unit a rate in Hz."
        )
    if not math.isclose(unit.seconds, item.step, rel_tol=1e-6):
        notes.append(f"time_unit was used in place of the file's rate of {1 / item.step:g} Hz.")
    return Clock(count, unit.seconds, item.start)


def _listed(
    item: Samples, read: Stamps, count: int, unit: TimeUnit | None, bin_width: float | None, notes: list[str]
) -> Clock:
    is_long = count > _MOST_LOADED
    raw = np.asarray(read(slice(0, _PEEK if is_long else count)), dtype=float)
    _check_order(item.name, raw)
    step = spacing.even_step(raw)
    if step and not item.counts_frames and _are_packets(raw, step):
        if bin_width is None:
            raise InputError(
                f"The times of {item.name} come in short bursts, as when samples are timed on arrival. Give "
                "bin_width to average them, or for a table give columns with 'ignored' for the times, and "
                "the sampling rate as time_unit."
            )
        step = None
    step = 1.0 if item.counts_frames and step is None else step
    if step is None and bin_width is None:
        raise InputError(
            f"{item.name} is not evenly sampled. Give bin_width, to average its samples in bins."
        )
    known = _seconds(item, step or float(np.median(np.diff(raw))), unit, bin_width, notes)
    seconds = known or 1.0
    first = float(raw[0])
    # Frames are numbered from 0 or from 1, and the first is at time zero either way.
    zero = first if (item.counts_frames and first == 1) or known is None else 0.0

    def stamps(part: slice) -> Floats:
        times = np.asarray(read(part), dtype=float) if is_long else raw[part]
        return np.asarray((times - zero) * seconds)

    start = (first - zero) * seconds
    listed = partial(ListedClock, name=item.name, stamps=stamps, seconds=seconds, is_held=item.is_held)
    if step is None:
        assert bin_width is not None
        how = "held until the next" if item.is_held else "averaged"
        notes.append(
            f"{item.name} is not evenly sampled, so its values were {how} in bins of {bin_width:g} s."
        )
        start = math.floor(start / bin_width + ROUNDING) * bin_width
        return listed(count, bin_width, start, is_even=False)
    width = float(f"{step * seconds:.14g}")
    if not is_long and np.abs(raw - first - step * np.arange(count)).max() < 0.25 * step:
        return Clock(count, width, start, known is not None, seconds)
    return listed(count, width, start, known is not None)


def _are_packets(times: Floats, step: float) -> bool:
    """Whether a grid of this `step` would be nearly empty, with only a few samples between its gaps."""
    n_gaps = int((np.diff(times) > 2 * step).sum())
    is_sparse = len(times) * step < 0.1 * float(np.ptp(times))
    return n_gaps >= 5 and len(times) < _MOST_IN_A_PACKET * n_gaps and is_sparse


def _seconds(
    item: Samples, step: float, unit: TimeUnit | None, bin_width: float | None, notes: list[str]
) -> float | None:
    """The length of the unit of listed times that go in steps of `step`."""
    if unit is not None:
        seconds = _as_given(step, unit, counts_frames=item.counts_frames)
        if item.seconds and not math.isclose(item.seconds, seconds, rel_tol=1e-6):
            notes.append("time_unit was used in place of the file's own unit of time.")
        return seconds
    if item.seconds:
        return item.seconds
    if item.counts_frames:
        return bin_width and bin_width / step
    for size in clues.SECONDS.values():
        if bin_width and math.isclose(step * size, bin_width, rel_tol=1e-3):
            return size
    if step < 1:
        notes.append("The times were taken as seconds. Give time_unit if they are not.")
        return 1.0
    problem = f"The times of {item.name} go in steps of {step:g}, in a unit that the file does not give."
    if bin_width:
        raise InputError(f"{problem} {_UNITS}")
    notes.append(f"{problem} Give time_unit to see seconds.")
    return None


def _as_given(step: float, unit: TimeUnit, *, counts_frames: bool) -> float:
    """A rate is that of the ticks that the times count, or else that of the samples themselves."""
    if unit.rate is None or counts_frames:
        return unit.seconds
    sizes = (
        size for size in clues.SECONDS.values() if math.isclose(step * size * unit.rate, 1, rel_tol=0.02)
    )
    return next(sizes, unit.seconds if step >= 1 else unit.seconds / step)
