"""Arrays of samples to trials on one grid: cutting, masking and rebinning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.counts import is_counts
from ...core.errors import InputError
from ...core.limits import check_values
from .. import spacing
from ..items import Samples, listed
from . import axes
from .clocks import Clock, ListedClock, clock_of
from .cutting import Cuts, Options, plan

_COUNTED = ("", "n/a", "na", "none", "count", "counts", "spikes", "events")
_TOO_LARGE = "Give crop, or select a part."


@dataclass(frozen=True)
class Series:
    """An item with its axes named, and its clock."""

    item: Samples
    axes: list[str]
    clock: Clock

    @staticmethod
    def of(item: Samples, options: Options, notes: list[str]) -> "Series":
        named = axes.layout_for(item, options.layout, notes)
        count = item.shape[named.index("bins")]
        if item.stamps and item.layout and count != item.shape[item.layout.split(",").index("bins")]:
            raise InputError(f"{item.name} has its times along another axis. Give layout={item.layout!r}.")
        return Series(item, named, clock_of(item, count, options.time_unit, options.bin_width, notes))

    def size(self, axis: str) -> int:
        return self.item.shape[self.axes.index(axis)] if axis in self.axes else 1

    def load(self, samples: slice, trials: slice = slice(None)) -> Floats:
        """As (trials, channels, samples)."""
        n_values = len(range(self.size("trials"))[trials]) * len(range(self.clock.count)[samples])
        check_values(float(n_values) * self.size("channels"), self.item.name, _TOO_LARGE)
        index = {"trials": trials, "channels": slice(None), "bins": samples}
        return axes.oriented(self.item.block(tuple(index[axis] for axis in self.axes)), self.axes)

    @property
    def onsets(self) -> Floats | None:
        """When each trial began in the session, in seconds."""
        onsets = self.item.onsets
        is_usable = onsets is not None and len(onsets) == self.size("trials") and self.clock.is_known
        return onsets * self.clock.seconds if onsets is not None and is_usable else None


def sampled(
    series: Sequence[Series], options: Options, notes: list[str]
) -> tuple[Floats, float | None, Cuts]:
    """(J, M, N) values with the series as channels, their bin width, and where they were cut."""
    _check_alike(series, options)
    extents = np.array([one.clock.extent for one in series])
    extent = (float(extents[:, 0].min()), float(extents[:, 1].max()))
    if np.ptp(extents, axis=0).max() > series[0].clock.step:
        notes.append("The series start or end at different times. Each is masked where it has no samples.")
    parts: list[Floats] = []
    for one in series:
        cuts = _cuts(one, extent, options, notes)
        values = _masked(one, _filled(one, cuts, notes), cuts, notes)
        parts.append(_rebinned(values, one, options.bin_width, notes))
        check_values(sum(part.size for part in parts), "The series", "Select fewer series.")
    n_bins = min(part.shape[-1] for part in parts)
    values = parts[0] if len(parts) == 1 else np.concatenate([part[..., :n_bins] for part in parts], axis=1)
    clock = series[0].clock
    return values, (options.bin_width or clock.step) if clock.is_known else None, cuts


def _check_alike(series: Sequence[Series], options: Options) -> None:
    units = list(dict.fromkeys(one.item.unit for one in series))
    if len(units) > 1:
        raise InputError(
            f"The chosen series are in different units ({listed([unit or 'none' for unit in units])}), so "
            "they cannot be channels of one recording. Select those in one."
        )
    steps = np.array([one.clock.step for one in series])
    is_timed = all(one.item.step or one.item.stamps for one in series)
    shapes = {(one.size("trials"), one.clock.is_known, is_timed or one.clock.count) for one in series}
    if len(shapes) > 1 or (np.ptp(steps) > 1e-3 * steps.min() and not options.bin_width):
        raise InputError(
            "The chosen series differ in length or rate, so they cannot be channels. Select one, or for "
            "different rates give a bin_width."
        )


def _cuts(series: Series, extent: tuple[float, float], options: Options, notes: list[str]) -> Cuts:
    clock, n_trials = series.clock, series.size("trials")
    if options.align is None and not (options.crop or options.window or options.trial_length):
        n_bins = round((extent[1] - extent[0]) / clock.step)
        return Cuts(np.arange(n_trials), np.full(n_trials, extent[0]), n_bins, extent[0], n_trials)
    if not clock.is_known:
        way_out = "time_unit" if series.item.stamps and not series.item.counts_frames else "bin_width"
        raise InputError(
            f"{series.item.name} has no known sampling rate, so it cannot be cut in seconds. Give {way_out}."
        )
    cuts = plan(options, n_trials, extent, clock.step, notes, open_ended=False)
    ends = cuts.starts + cuts.n_bins * clock.step
    if not ((cuts.starts < extent[1]) & (ends > extent[0])).any():
        raise InputError(
            f"No trial overlaps the data, which run from {extent[0]:g} to {extent[1]:g} s. Check align."
        )
    slack = 0.5 * clock.step
    if cut_off := int(((cuts.starts < extent[0] - slack) | (ends > extent[1] + slack)).sum()):
        notes.append(f"{cut_off} trials reach beyond the data, and are masked there.")
    return cuts


def _filled(series: Series, cuts: Cuts, notes: list[str]) -> Floats:
    clock, n_trials = series.clock, series.size("trials")
    shape = (len(cuts.starts), series.size("channels"), cuts.n_bins)
    is_listed = isinstance(clock, ListedClock)
    check_values(
        math.prod(shape),
        series.item.name,
        "Give crop, or look for a wrong time." if is_listed else _TOO_LARGE,
    )
    located = {start: clock.locate(start, cuts.n_bins) for start in set(cuts.starts.tolist())}
    parts = [part for part, _ in located.values() if part.stop > part.start]
    span = slice(
        min((part.start for part in parts), default=0), max((part.stop for part in parts), default=0)
    )
    # Trials that are far apart in a long series are read one by one.
    is_dense = n_trials * (span.stop - span.start) <= 4 * shape[0] * shape[2]
    whole = series.load(span) if is_dense else None
    is_uncut = len(located) == 1 and not is_listed and np.array_equal(cuts.sources, np.arange(n_trials))
    if whole is not None and whole.shape == shape and is_uncut:
        return whole
    values, n_missing, n_shared = np.full(shape, np.nan), 0, 0
    for row, source, start in zip(values, cuts.sources.tolist(), cuts.starts.tolist(), strict=True):
        part, bins = located[start]
        if part.stop == part.start:
            continue
        if whole is None:
            piece = series.load(part, slice(source, source + 1))[0]
        else:
            piece = whole[source, :, part.start - span.start : part.stop - span.start]
        if isinstance(bins, int):
            row[:, bins : bins + piece.shape[1]] = piece
        elif series.item.is_held:
            latest = np.searchsorted(bins, np.arange(bins[0], cuts.n_bins), side="right") - 1
            row[:, bins[0] :] = piece[:, latest]
        else:
            row[:] = spacing.spread(piece, bins, cuts.n_bins)
            n_used = 1 + int(np.count_nonzero(np.diff(bins)))
            n_missing, n_shared = (
                n_missing + max(int(np.ptp(bins)) + 1 - n_used, 0),
                n_shared + len(bins) - n_used,
            )
    if n_missing:
        notes.append(f"{n_missing} samples are missing from the times, and are masked.")
    if n_shared and getattr(clock, "is_even", True):
        notes.append(
            f"The clock wanders: {n_shared} samples fell in the bin of another, and were averaged with it."
        )
    return values


def _masked(series: Series, values: Floats, cuts: Cuts, notes: list[str]) -> Floats:
    if series.item.invalid is None or not series.clock.is_known:
        return values
    onsets = series.onsets
    starts = cuts.starts if onsets is None else cuts.starts + onsets[cuts.sources]
    values, count = np.array(values), 0
    for row, start in zip(values, starts, strict=True):
        positions = (series.item.invalid * series.clock.seconds - start) / series.clock.step
        edges = np.ceil(positions.clip(0, cuts.n_bins) - 1e-6).astype(np.int64)
        for first, stop in edges[edges[:, 1] > edges[:, 0]]:
            row[:, first:stop] = np.nan
            count += stop - first
    if count:
        notes.append(f"{count} samples lie in the file's invalid_times, and are masked.")
    return values


def _rebinned(values: Floats, series: Series, width: float | None, notes: list[str]) -> Floats:
    """Counts are summed, and other values averaged. A bin with a missing count is missing."""
    step = series.clock.step
    if not width or math.isclose(step, width, rel_tol=1e-3):
        return values
    factor, are_counts = width / step, series.item.unit.lower() in _COUNTED and is_counts(values)
    is_whole = math.isclose(factor, round(factor), rel_tol=1e-4)
    if factor < 1 or (are_counts and not is_whole):
        raise InputError(
            f"The data have bins of {step:g} s. Give a bin_width that is a whole multiple of that."
        )
    factor = round(factor) if is_whole else factor
    edges = np.round(np.arange(int(values.shape[-1] / factor + 1e-9) + 1) * factor).astype(np.int64)
    if len(edges) < 2:
        raise InputError(
            f"bin_width is {width:g} s, but a trial lasts only {values.shape[-1] * step:g} s. Lower it."
        )
    notes.append(
        f"Bins of {step:g} s were {'summed' if are_counts else 'averaged'} into bins of {width:g} s."
    )
    if left := values.shape[-1] - edges[-1]:
        spikes = f", with {np.nansum(values[..., edges[-1] :]):.0f} spikes," if are_counts else ""
        notes.append(f"The last {left} samples{spikes} did not fill a bin, and were dropped.")
    values = values[..., : edges[-1]]
    if are_counts:
        return np.asarray(np.add.reduceat(values, edges[:-1], axis=-1))
    return spacing.mean_between(values, edges[:-1])
