"""Spike times to counts in half-open bins. Every spike is counted, or accounted for in the notes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_values
from .. import clues
from ..items import Times
from .cutting import ROUNDING, Cuts, Options, plan

LAYOUTS = ("trials,times", "channels,times", "times")
# Past this many bins, less than a spike in ten thousand means that the unit of time is wrong.
_LONG = 20_000_000


def in_seconds(items: Sequence[Times], seconds: float | None, notes: list[str]) -> list[list[Floats]]:
    """Each item's trains.

    `seconds` is the unit that the user gave, which only fills in for the file's own.
    """
    loaded = [[_exact(train) for train in item.load()] for item in items]
    unknown = [train for item, own in zip(items, loaded, strict=True) if not item.seconds for train in own]
    if unknown and seconds is None:
        if not clues.must_be_seconds(unknown):
            largest = max(np.nanmax(np.abs(train), initial=0) for train in unknown)
            raise InputError(
                f"{items[0].name} holds times up to {largest:g}, and the file does not give their unit. "
                "Give time_unit: 's', 'ms', 'us', or the sampling rate in Hz."
            )
        seconds = 1.0
        notes.append("The times were taken as seconds: in any smaller unit they would be too close together.")
    elif seconds and any(item.seconds and not math.isclose(item.seconds, seconds) for item in items):
        notes.append("The file gives its own unit of time, so time_unit was not used.")
    return [
        [train * (item.seconds or seconds or 1) for train in own]
        for item, own in zip(items, loaded, strict=True)
    ]


def _exact(train: Any) -> Floats:
    train = np.ravel(train)
    # Single precision can put a spike just below the edge that it was on.
    return np.asarray(
        train + 0.5 * np.spacing(np.abs(train)).astype(float) if train.dtype == np.float32 else train, float
    )


def follow_one_another(trains: Sequence[Floats]) -> bool:
    """Whether trials hold times from the start of the recording, rather than from their own."""
    filled = [train for train in trains if len(train)]
    ranges = np.array([(train.min(), train.max()) for train in filled]).reshape(-1, 2)
    ranges = ranges[np.argsort(ranges[:, 0])]
    is_enough = len(filled) >= 3 and sum(map(len, filled)) >= 3 * len(filled)
    return is_enough and bool((ranges[1:, 0] > ranges[:-1, 1]).all())


def binned(items: Sequence[Times], options: Options, notes: list[str]) -> tuple[Floats, Cuts]:
    """(J, M, N) counts, and where they were cut."""
    units = in_seconds(items, options.seconds, notes)
    width = options.bin_width
    if width is None:
        raise InputError(
            f"{items[0].name} holds spike times. Give bin_width, in seconds, to count them in bins."
        )
    if broken := sum(int((~np.isfinite(train)).sum()) for own in units for train in own):
        notes.append(f"{broken} spike times were NaN or infinite, and were dropped.")
    units = _arranged(items, [[np.sort(t[np.isfinite(t)]) for t in own] for own in units], options, notes)
    filled = [train for own in units for train in own if len(train)]
    n_spikes, span = sum(map(len, filled)), items[0].span
    extent = span or _extent(filled, width)
    cuts = plan(options, len(units[0]), extent, width, notes, open_ended=span is None)
    size = len(cuts.starts) * len(units) * cuts.n_bins
    check_values(size, "The raster", "Select fewer units, or give crop or a larger bin_width.")
    if size > _LONG and size > 1e4 * n_spikes * len(units):
        raise InputError(
            f"{n_spikes:,} spikes would be spread over {size * width:,.0f} s. "
            "Check time_unit, or give a larger bin_width."
        )
    counts, dropped = np.zeros((len(cuts.starts), len(units), cuts.n_bins)), 0
    for m, trains in enumerate(units):
        observed = items[min(m, len(items) - 1)].observed
        periods = observed() if observed else None
        if periods is None and span:
            periods = np.array([span])
        elif periods is None and options.trial_length and not options.crop and filled:
            # The end is not known, so the last trial is trusted for one more of the longest silences.
            silence = max(np.diff(train).max(initial=width) for train in filled)
            periods = np.array([[-np.inf, extent[1] + silence]])
        dropped += _count(trains, cuts, width, periods, counts[:, m])
    if dropped:
        notes.append(f"{dropped} of {n_spikes} spikes fell outside the bins, and were dropped.")
    if (masked := int(np.isnan(counts).sum())) > 0:
        notes.append(f"{masked} bins were not observed, and are masked.")
    return counts, cuts


def _arranged(
    items: Sequence[Times], units: list[list[Floats]], options: Options, notes: list[str]
) -> list[list[Floats]]:
    """Trains by channel, then by trial."""
    if options.layout == "channels,times":
        return [[train] for own in units for train in own]
    is_absolute = options.layout is None and not items[0].span and any(map(follow_one_another, units))
    if is_absolute and options.align is None and not options.trial_length:
        raise InputError(
            f"The trials of {items[0].name} follow one another in time, and the file does not say when each "
            "began. Give align (their onsets in seconds) with window, or layout='times' for one long train."
        )
    is_recut = options.align is not None and len(options.align) not in (1, len(units[0])) and is_absolute
    if options.layout == "times" or is_recut or (is_absolute and options.trial_length):
        return [[np.sort(np.concatenate(own))] for own in units]
    if len({len(own) for own in units}) > 1:
        raise InputError(
            "The chosen units have different numbers of trials. Select units that were recorded together."
        )
    return units


def _extent(trains: Sequence[Floats], width: float) -> tuple[float, float]:
    """Whole bins around every spike, from zero unless that would more than double the length."""
    first = min((train[0] for train in trains), default=0.0)
    last = max((train[-1] for train in trains), default=0.0)
    start = 0 if 0 <= first <= max(last - first, 10) else math.floor(first / width + _slack(first, width))
    return start * width, (math.floor(last / width + _slack(last, width)) + 1) * width


def _slack(time: float, width: float) -> float:
    return ROUNDING + 1e-15 * abs(time) / width


def _count(trains: Sequence[Floats], cuts: Cuts, width: float, periods: Floats | None, out: Floats) -> int:
    """Fill the (J, N) `out`, and return the number of spikes that no bin took."""
    taken = [np.zeros(len(train), bool) for train in trains]
    for row, source, start in zip(out, cuts.sources, cuts.starts, strict=True):
        train = trains[source]
        low, high = np.searchsorted(train, [start - width, start + (cuts.n_bins + 1) * width])
        bins = np.floor((train[low:high] - start) / width + _slack(start, width)).astype(np.int64)
        inside = (bins >= 0) & (bins < cuts.n_bins)
        row[:] = np.bincount(bins[inside], minlength=cuts.n_bins)
        if periods is not None:
            row[~_covered((periods - start) / width, cuts.n_bins)] = np.nan
            inside[inside] = ~np.isnan(row[bins[inside]])
        taken[source][low:high] |= inside
    return sum(int((~own).sum()) for own in taken)


def _covered(periods: Floats, n_bins: int) -> Any:
    """Whether each bin lies wholly within `periods`, which are in bins."""
    covered, begun, reached = np.zeros(n_bins, bool), -np.inf, -np.inf
    periods = np.clip(periods[(periods[:, 1] > 0) & (periods[:, 0] < n_bins)], 0, n_bins)
    for start, stop in periods[np.argsort(periods[:, 0])]:
        begun, reached = begun if start <= reached + 1e-3 else start, max(reached, stop)
        covered[math.ceil(begun - 1e-3) : math.floor(reached + 1e-3)] = True
    return covered
