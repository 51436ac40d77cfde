"""Soft timing: each event's posterior in turn, given all the others, and whether two are better as one."""

from pathlib import Path

import numpy as np

from ...core.arrays import Ints, Records
from ...core.threads import run_pieces
from .arithmetic import fill
from .codes import ENTRY, EVENT, MOST_ENTRIES, Codes, independent_runs
from .deviations import fit_deviation
from .drawing import add_deviation, add_event
from .event_prior import EventPrior
from .expansion import Table, expand_counts, expand_quadratic, new_table
from .families import response
from .grid import Dictionary, Grid
from .jit import inline, leaf, outlined
from .posterior import NEVER, condense, weigh

_FAR = 1 << 40


def sweep(
    grid: Grid, dictionary: Dictionary, prior: EventPrior, codes: Codes, reach: int, *, optional: bool
) -> None:
    """Update each event in turn, in `codes` and in `grid.eta`.

    An event may move `reach` bins either way. If it is `optional`, it may also not exist, or join another.
    """
    n_templates, _, length = dictionary.shapes.shape
    distance = max(length, int(dictionary.gap.max())) + 6 * reach + length // 2
    cost = (2 * reach + 1) * (dictionary.shapes.size / (4 if grid.is_quadratic else 0.5) + 20 * n_templates)
    # Another thread may be moving a neighbour, so the gaps beyond a run's ends are taken from before.
    listed = codes.events["onset"][codes.events["probability"] > 0.5]
    counted = np.append(0, np.cumsum(codes.events["probability"] > 0.5))

    def work(run: tuple[int, int]) -> None:
        before, after = counted[list(run)]
        ends = (listed[before - 1] if before else -_FAR, listed[after] if after < len(listed) else _FAR)
        table = new_table(n_templates, length, reach)
        spare = np.empty(2, EVENT), np.empty((2, MOST_ENTRIES), ENTRY)
        _sweep(grid, dictionary, prior, *codes.part(*run), np.array(ends), reach, optional, table, *spare)

    run_pieces(work, independent_runs(codes.events, distance, cost))


def needs_compiling() -> bool:
    """Whether Numba has a cache on disk that lacks the sweep."""
    folder = getattr(getattr(_sweep, "stats", None), "cache_path", None)
    return folder is not None and not any(Path(folder).glob("*._sweep-*.nbi"))


@leaf
def _sweep(
    grid: Grid,
    dictionary: Dictionary,
    prior: EventPrior,
    events: Records,
    entries: Records,
    ends: Ints,
    reach: int,
    optional: bool,
    table: Table,
    spare_events: Records,
    spare_entries: Records,
) -> None:
    last = -1
    for index in range(len(events)):
        _draw(grid, dictionary, events[index], entries[index], -1.0, table)
        _update(grid, dictionary, prior, events, entries, ends, index, reach, optional, table)
        if not optional or events[index].probability <= 0.5:
            continue
        first, second = events[max(last, 0)], events[index]
        if last < 0 or abs(second.onset - first.onset) > 2 * reach or first.trial != second.trial:
            last = index
            continue

        # Take both out, and see whether one event in their place is worth more.
        start = min(first.onset, second.onset) - 2 * reach
        stop = max(first.onset, second.onset) + 2 * reach + dictionary.shapes.shape[2]
        as_two = _log_likelihood(grid, start, stop) - first.toll - second.toll
        for place, which in enumerate((last, index)):
            _copy(events, entries, which, spare_events, spare_entries, place)
            before, after = _neighbours(events, ends, which)
            as_two += _spacing(prior, before, events[which].onset, after)
            _draw(grid, dictionary, events[which], entries[which], -1.0, table)
            events[which].count = 0
            events[which].probability = 0.0
        as_two -= _log_likelihood(grid, start, stop)
        share = abs(first.amplitude) / (abs(first.amplitude) + abs(second.amplitude) + 1e-300)
        second.onset += round(share * (first.onset - second.onset))
        second.amplitude = first.amplitude if share > 0.5 else second.amplitude
        if _update(grid, dictionary, prior, events, entries, ends, index, reach, optional, table) < as_two:
            _draw(grid, dictionary, second, entries[index], -1.0, table)
            for place, which in enumerate((last, index)):
                _copy(spare_events, spare_entries, place, events, entries, which)
                _draw(grid, dictionary, events[which], entries[which], 1.0, table)
        last = index


@outlined
def _update(
    grid: Grid,
    dictionary: Dictionary,
    prior: EventPrior,
    events: Records,
    entries: Records,
    ends: Ints,
    index: int,
    reach: int,
    optional: bool,
    table: Table,
) -> float:
    """Find the posterior of an event that η lacks, and add it. Return its log evidence."""
    event = events[index]
    first = grid.first + event.trial * grid.stride
    last = grid.last + event.trial * grid.stride
    centre = min(max(event.onset, first), last)
    low = max(centre - reach, first)
    width = min(centre + reach, last) + 1 - low
    if grid.is_quadratic:
        expand_quadratic(grid, dictionary, table, low, width)
    else:
        for c in range(len(table.pivot)):
            typical = -prior.sizes[c, 1, -1] if event.amplitude < 0 else prior.sizes[c, 1, -1]
            table.pivot[c] = event.amplitude if c == event.template and event.amplitude else typical
        expand_counts(grid, dictionary, table, low, width)
    before, after = _neighbours(events, ends, index)
    for t in range(width):
        table.spacing[t] = _spacing(prior, before, low + t, after)
    weigh(grid.is_quadratic, dictionary, prior, table, width)
    if reach:
        _keep_gaps(dictionary, events, index, table, low, width, reach)
    evidence = condense(grid.is_quadratic, event, entries[index], table, low, width, reach, optional)
    fill(event.deviation, 0.0)
    if not event.count:
        return 0.0
    stop = low + width + dictionary.shapes.shape[2]
    without = _log_likelihood(grid, low, stop)
    _draw(grid, dictionary, event, entries[index], 1.0, table)
    evidence += fit_deviation(grid, dictionary, event, entries[index], table.system)
    event.toll = _log_likelihood(grid, low, stop) - without - evidence
    return float(evidence + event.probability * table.spacing[event.onset - low])


@outlined
def _draw(
    grid: Grid, dictionary: Dictionary, event: np.record, entries: Records, sign: float, table: Table
) -> None:
    add_event(grid, dictionary.shapes, event.onset, entries[: event.count], sign, table.work[0])
    add_deviation(grid, dictionary.directions, event, sign)


@outlined
def _log_likelihood(grid: Grid, start: int, stop: int) -> float:
    total = 0.0
    start = max(start, 0)
    for m in range(len(grid.eta)):
        y = grid.values[m, start:stop]
        w = grid.weights[m, start:stop]
        eta = grid.eta[m, start:stop]
        own = 0.0
        if grid.is_quadratic:
            for t in range(len(y)):
                own -= 0.5 * w[t] * (y[t] - eta[t]) ** 2
        else:
            for t in range(len(y)):
                own += w[t] * response(grid.row, y[t], eta[t], grid.excess[m])[0]
        total += grid.precision[m] * own
    return total


@inline
def _copy(
    events: Records, entries: Records, index: int, to_events: Records, to_entries: Records, place: int
) -> None:
    to_events[place] = events[index]
    for entry in range(events[index].count):
        to_entries[place, entry] = entries[index, entry]


@inline
def _neighbours(events: Records, ends: Ints, index: int) -> tuple[int, int]:
    """The onsets of the likely events before and after this one."""
    before = index - 1
    while before >= 0 and events[before].probability <= 0.5:
        before -= 1
    after = index + 1
    while after < len(events) and events[after].probability <= 0.5:
        after += 1
    return events[before].onset if before >= 0 else ends[0], events[after].onset if after < len(
        events
    ) else ends[1]


@inline
def _spacing(prior: EventPrior, before: int, onset: int, after: int) -> float:
    """What an event adds to the gaps' log prior, by cutting one gap in two."""
    odds = prior.gaps.log_odds
    last = len(odds) - 1
    both = odds[min(abs(onset - before), last)] + odds[min(abs(after - onset), last)]
    return float(both - odds[min(abs(after - before), last)])


@inline
def _keep_gaps(
    dictionary: Dictionary, events: Records, index: int, table: Table, low: int, width: int, reach: int
) -> None:
    event = events[index]
    farthest = 0
    for gap in dictionary.gap:
        farthest = max(farthest, gap + 4 * reach)
    for step in (-1, 1):
        place = index + step
        while 0 <= place < len(events) and events[place].trial == event.trial:
            other = events[place]
            if abs(other.onset - event.onset) > farthest:
                break
            if other.probability > 0.5:
                at = other.onset - low
                gap = dictionary.gap[other.template]
                fill(table.weight[other.template, max(at - gap + 1, 0) : max(min(at + gap, width), 0)], NEVER)
            place += step
