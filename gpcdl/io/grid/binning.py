"""Spike times to counts in half-open bins. Every spike is counted, or accounted for in the notes."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...core.limits import check_values
from .. import spacing
from ..items import Times
from .cutting import ROUNDING, Cuts, Options, TimeUnit, plan

LAYOUTS = ("trials,times", "channels,times", "times")
# Past this many bins, less than a spike in ten thousand means that the unit of time is wrong.
_LONG = 20_000_000


def units_of_time(
    items: Sequence[Times], loaded: Sequence[Sequence[Floats]], given: TimeUnit | None, notes: list[str]
) -> list[float]:
    """The seconds in each item's unit. `given` is for those that have none, or for all if all have one."""
    unknown = [train for item, own in zip(items, loaded, strict=True) if not item.seconds for train in own]
    if given is not None and not unknown:
        if any(not math.isclose(item.seconds or 0, given.seconds) for item in items):
            notes.append("time_unit was used in place of the file's own unit of time.")
        return [given.seconds] * len(items)
    if unknown and given is None:
        peer = items[0].peer
        if not spacing.must_be_seconds(unknown) and not (peer and spacing.must_be_seconds(peer.trains())):
            largest = max(np.abs(spacing.finite(train)).max(initial=0) for train in unknown)
            raise InputError(
                f"{items[0].name} holds times up to {largest:g}, and the file does not give their unit. "
                "Give time_unit: 's', 'ms', 'us', or the sampling rate in Hz."
            )
        notes.append("The times were taken as seconds: in any smaller unit they would be too close together.")
    return [item.seconds or (given.seconds if given else 1.0) for item in items]


def binned(items: Sequence[Times], options: Options, notes: list[str]) -> tuple[Floats, Cuts]:
    """(J, M, N) counts, and where they were cut."""
    loaded = [item.trains() for item in items]
    seconds = units_of_time(items, loaded, options.time_unit, notes)
    units = [[train * size for train in own] for own, size in zip(loaded, seconds, strict=True)]
    # Spans and observed periods are in the file's own unit, so they follow when that is overruled.
    stretch = seconds[0] / (items[0].seconds or seconds[0])
    width = options.bin_width
    if width is None:
        raise InputError(
            f"{items[0].name} holds spike times. Give bin_width, in seconds, to count them in bins."
        )
    if broken := sum(int((~np.isfinite(train)).sum()) for own in units for train in own):
        notes.append(f"{broken} spike times were NaN or infinite, and were dropped.")
    units = _arranged(items, [[np.sort(t[np.isfinite(t)]) for t in own] for own in units], options, notes)
    filled = [train for own in units for train in own if len(train)]
    n_spikes = sum(map(len, filled))
    span = items[0].span and (items[0].span[0] * stretch, items[0].span[1] * stretch)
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
        periods = observed() * stretch if observed else None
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
    is_absolute = options.layout is None and not items[0].span and any(map(spacing.follow_one_another, units))
    if is_absolute and options.align is None and not options.trial_length:
        raise InputError(
            f"The trials of {items[0].name} follow one another in time, and the file does not say when each "
            "began. Give align (their onsets in seconds) with window, or layout='times' for one long train."
        )
    is_recut = (
        options.align is not None and len(options.align.times) not in (1, len(units[0])) and is_absolute
    )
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


def _covered(periods: Floats, n_bins: int) -> Bools:
    """Whether each bin lies wholly within `periods`, which are in bins."""
    covered, begun, reached = np.zeros(n_bins, bool), -np.inf, -np.inf
    periods = np.clip(periods[(periods[:, 1] > 0) & (periods[:, 0] < n_bins)], 0, n_bins)
    for start, stop in periods[np.argsort(periods[:, 0])]:
        begun, reached = begun if start <= reached + 1e-3 else start, max(reached, stop)
        covered[math.ceil(begun - 1e-3) : math.floor(reached + 1e-3)] = True
    return covered
