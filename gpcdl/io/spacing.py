"""What the spacing of numbers says: whether they are times, and where on a grid each belongs."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints

_JITTER = 0.35
_LEAST_REGULAR = 0.65
_GAP = 1.5


def finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def is_whole(values: Floats) -> bool:
    known = finite(values)
    return bool((known == np.round(known)).all())


def n_levels(values: Floats) -> int:
    return len(np.unique(finite(values)))


def are_distinct(values: Floats) -> bool:
    head = finite(values)[:10_000]
    return n_levels(head) > 0.3 * len(head)


def is_two_level(values: Floats) -> bool:
    """Whether this is a line of pulses, noisy or not."""
    known = finite(values)
    if len(known) < 2 or not (height := np.ptp(known)):
        return False
    position = (known - known.min()) / height
    is_between = (position > 0.2) & (position < 0.8)
    return bool(is_between.sum() <= 0.25 * min((position >= 0.8).sum(), (position <= 0.2).sum()))


def interleaving(values: Floats) -> int | None:
    """How many series take turns in `values`, if they lie far apart beside how each one varies."""
    head = values[4:604]
    for period in (2, 3, 4) if len(head) >= 24 and np.isfinite(head).all() else ():
        own, across = np.median(np.abs(head[period:] - head[:-period])), np.median(np.abs(np.diff(head)))
        if 0 < 8 * own < across:
            return period
    return None


def rises(values: Floats) -> bool:
    """Whether these look like times: distinct, and sorted but for a few."""
    steps = np.diff(finite(values))
    if not len(steps) or (steps >= 0).all():
        return not len(steps) or bool((steps > 0).mean() >= 0.5)
    # A trace that decays or ramps also moves one way most of the time, but it gets nowhere.
    return bool((steps > 0).mean() > 0.9 and steps.sum() > 0.5 * np.abs(steps).sum())


def steps_within(values: Floats, groups: Ints) -> Floats:
    """The steps from each value to the next one of its group."""
    known = np.isfinite(values)
    values, groups = values[known], groups[known]
    order = np.argsort(groups, kind="stable")
    return np.asarray(np.diff(values[order])[np.diff(groups[order]) == 0])


def rises_within(values: Floats, groups: Ints) -> bool:
    steps = steps_within(values, groups)
    return len(steps) >= 2 and bool(np.mean(steps > 0) > 0.9)


def usual_step(steps: Floats) -> float | None:
    """The step of a clock that may jitter, drop frames and pause. None if these are no clock's steps."""
    usual = float(np.median(steps)) if len(steps) else 0.0
    if not usual > 0 or np.mean(np.abs(steps / usual - 1) < _JITTER) < _LEAST_REGULAR:
        return None
    return _rounded(steps[(steps > 0.5 * usual) & (steps < _GAP * usual)].mean())


def even_step(times: Floats) -> float | None:
    """`usual_step`, of times that are in order."""
    if len(times) < 2 or not np.isfinite(times).all() or ((steps := np.diff(times)) < 0).any():
        return None
    mean = float(steps.mean())
    if len(times) >= 8 and np.ptp(times - mean * np.arange(len(times))) < 0.6 * mean:
        return _rounded(mean)
    return usual_step(steps)


def exact_step(times: Floats) -> float | None:
    """Like `even_step`, with no room for doubt: at least three values, and no gap."""
    step = even_step(times) if len(times) > 2 else None
    return step if step and np.abs(np.diff(times) / step - 1).max() < 0.05 else None


def _rounded(step: float) -> float:
    return float(f"{step:.10g}")


def places(positions: Floats) -> Ints:
    """The bin of each sample, from its time in steps. None is as much as a bin from its own time.

    Between gaps, samples keep to successive bins if they can, so that jitter does not make two share one.
    """
    counted = np.arange(len(positions))
    runs = np.cumsum(np.diff(positions, prepend=positions[:1]) > _GAP)
    lengths = np.bincount(runs)
    lags = positions - counted
    usual = (np.bincount(runs, lags) / lengths)[runs]
    successive = counted + np.floor(usual + 0.5)
    strays = np.bincount(runs, np.abs(lags - usual) > 0.5) > 0.1 * lengths
    wanders = strays | (np.bincount(runs, np.abs(successive - positions) >= 1) > 0)
    return np.asarray(np.where(wanders[runs], np.floor(positions + 0.5), successive), dtype=np.int64)


def spread(values: Floats, bins: Ints, n_bins: int) -> Floats:
    """`values`, with samples along the last axis, each in its bin. Those that share a bin are averaged."""
    result = np.full((*values.shape[:-1], n_bins), np.nan)
    if (np.diff(bins) > 0).all():
        result[..., bins] = values
        return result
    order = np.argsort(bins, kind="stable")
    used, firsts = np.unique(bins[order], return_index=True)
    result[..., used] = mean_between(values[..., order], firsts)
    return result


def mean_between(values: Floats, edges: Ints) -> Floats:
    """The mean of what is not NaN, from each edge to the next along the last axis."""
    seen = np.add.reduceat(~np.isnan(values), edges, axis=-1, dtype=float)
    totals = np.add.reduceat(np.where(np.isnan(values), 0, values), edges, axis=-1)
    return np.asarray(totals / np.where(seen > 0, seen, np.nan))


def must_be_seconds(trains: Sequence[Floats]) -> bool:
    """In any smaller unit, these times would mean a neuron that fires at over 2 kHz."""
    times = finite(np.concatenate([np.empty(0), *trains]))
    if not times.size or is_whole(times):
        return not times.any()
    intervals = np.concatenate([np.diff(np.unique(finite(train))) for train in trains])
    return bool(np.abs(times).max() < 5 or (intervals.size and np.quantile(intervals, 0.1) < 0.5))


def follow_one_another(trains: Sequence[Floats]) -> bool:
    """Whether trials hold times from the start of the recording, rather than from their own."""
    filled = [train for train in trains if len(train)]
    is_enough = len(filled) >= 3 and sum(map(len, filled)) >= 3 * len(filled)
    return is_enough and are_disjoint(filled)


def are_disjoint(trains: Sequence[Floats]) -> bool:
    ranges = np.array([(train.min(), train.max()) for train in trains]).reshape(-1, 2)
    ranges = ranges[np.argsort(ranges[:, 0])]
    return bool((ranges[1:, 0] > ranges[:-1, 1]).all())
