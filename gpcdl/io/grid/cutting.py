"""The options of `read`, and where they cut trials from a recording. All times are in seconds."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import check_values
from ...core.trial_table import Columns
from ..clues import SECONDS

# A time this close below a bin's edge, in bins, is on the edge but for rounding.
ROUNDING = 1e-6
_TOO_LARGE = "Check time_unit, or give crop, align and window, or a larger bin_width."


@dataclass(frozen=True)
class TimeUnit:
    """The length in `seconds` of a file's unit of time, and the `rate` if it was given in hertz."""

    seconds: float
    rate: float | None = None


@dataclass(frozen=True)
class Alignment:
    """`times` to cut trials around, with their `labels`. `sources` has the trial that each is in."""

    times: Floats
    labels: Columns = field(default_factory=dict)
    sources: Ints | None = None


@dataclass(frozen=True)
class Options:
    bin_width: float | None = None
    time_unit: TimeUnit | None = None
    align: Alignment | None = None
    window: tuple[float, float] | None = None
    trial_length: float | None = None
    crop: tuple[float, float] | None = None
    layout: str | None = None


def positive(name: str, value: object, unit: str = "seconds") -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number of {unit}, not {value!r}.")
    return float(value)


def period(name: str, value: object) -> tuple[float, float] | None:
    if value is None:
        return None
    try:
        start, stop = map(float, cast("Iterable[float]", value))
    except (TypeError, ValueError):
        start = stop = math.nan
    if not -math.inf < start < stop < math.inf or isinstance(value, str):
        raise InputError(f"{name} must be (start, stop) in seconds, with the start first, not {value!r}.")
    return start, stop


def unit_of_time(value: object) -> TimeUnit | None:
    if isinstance(value, str):
        word = value.strip().lower().replace("µ", "u").replace("μ", "u")
        if word not in SECONDS:
            raise InputError(f"time_unit must be 's', 'ms', 'us' or a sampling rate in Hz, not {value!r}.")
        return TimeUnit(SECONDS[word])
    rate = positive("time_unit", value, "hertz")
    return None if rate is None else TimeUnit(1 / rate, rate)


@dataclass(frozen=True)
class Cuts:
    """Trial i is `n_bins` bins of trial `sources[i]`, from time `starts[i]`.

    Its own clock begins at `origin`. `events` says which of the alignment's times it was cut around.
    `n_sources` counts the trials that there were to cut from.
    """

    sources: Ints
    starts: Floats
    n_bins: int
    origin: float
    n_sources: int
    events: Ints | None = None


def plan(
    options: Options,
    n_trials: int,
    extent: tuple[float, float],
    width: float,
    notes: list[str],
    *,
    open_ended: bool,
) -> Cuts:
    """`extent` is where each of `n_trials` has data. If `open_ended`, the recording may go on after that."""
    if options.align is not None:
        return _aligned(options.align, options, n_trials, width, notes)
    if options.window and options.crop:
        raise InputError("With no align, window and crop do the same thing. Give only one of them.")
    start, stop = options.crop or options.window or extent
    if not open_ended and (options.crop or options.window):
        if start >= extent[1] or stop <= extent[0]:
            raise InputError(
                f"crop lies outside the data, which run from {extent[0]:g} to {extent[1]:g} s. Move it."
            )
        start, stop = max(start, extent[0]), min(stop, extent[1])
    check_values(n_trials * (stop - start) / width, f"{stop - start:,.0f} s of data", _TOO_LARGE)
    if options.trial_length is None:
        return Cuts(
            np.arange(n_trials), np.full(n_trials, start), _bins(stop - start, width, notes), start, n_trials
        )
    n_bins = _bins(options.trial_length, width, notes)
    pieces = (stop - start) / options.trial_length
    count = math.ceil(pieces - ROUNDING) if open_ended and not options.crop else math.floor(pieces + ROUNDING)
    if count < 1:
        raise InputError(
            f"trial_length is {options.trial_length:g} s, but the data last {stop - start:g} s. Lower it."
        )
    check_values(n_trials * count * n_bins, "The trials", _TOO_LARGE)
    if pieces - count > ROUNDING:
        notes.append(
            f"The last {(pieces - count) * options.trial_length:g} s did not fill a trial, and were dropped."
        )
    starts = start + options.trial_length * np.arange(count)
    return Cuts(np.repeat(np.arange(n_trials), count), np.tile(starts, n_trials), n_bins, 0.0, n_trials)


def _aligned(align: Alignment, options: Options, n_trials: int, width: float, notes: list[str]) -> Cuts:
    times = align.times
    if options.window is None:
        raise InputError("align needs window: each trial's (start, stop) in seconds around its event.")
    if options.trial_length:
        raise InputError("align and trial_length both cut trials. Give only one of them.")
    sources = np.zeros(len(times), np.int64)
    if n_trials > 1 and align.sources is not None and align.sources.max() < n_trials:
        sources = align.sources
    elif n_trials > 1 and len(times) in (1, n_trials):
        times, sources = np.resize(times, n_trials), np.arange(n_trials)
    elif n_trials > 1:
        raise InputError(
            f"align has {len(times)} times, but the data are already {n_trials} trials. Give one for each."
        )
    kept = np.isfinite(times)
    if not kept.all():
        notes.append(f"{(~kept).sum()} of {len(times)} trials had no alignment time (NaN), and were dropped.")
    if options.crop:
        outside = kept & ((times < options.crop[0]) | (times >= options.crop[1]))
        notes += [f"{outside.sum()} trials lie outside crop, and were dropped."] * bool(outside.any())
        kept &= ~outside
    if not kept.any():
        raise InputError(
            "align gives no usable times: they are all NaN, or outside crop. Choose other events."
        )
    start, stop = options.window
    check_values(
        kept.sum() * (stop - start) / width, "The trials", "Give a shorter window or a larger bin_width."
    )
    events = np.flatnonzero(kept) % len(align.times)
    return Cuts(
        sources[kept], times[kept] + start, _bins(stop - start, width, notes), start, n_trials, events
    )


def _bins(duration: float, width: float, notes: list[str]) -> int:
    check_values(duration / width, "A trial", _TOO_LARGE)
    count = math.floor(duration / width + 100 * ROUNDING)
    if count < 1:
        raise InputError(f"bin_width is {width:g} s, but a trial lasts only {duration:g} s. Lower it.")
    if duration / width - count > 0.01:
        notes.append(f"The last {duration - count * width:.3g} s did not fill a bin, and were dropped.")
    return count
