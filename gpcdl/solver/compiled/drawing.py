"""Adding the events to the linear predictor."""

import numpy as np

from ...core.arrays import Floats, Records
from ...core.threads import run_pieces
from .arithmetic import add_shape, exp, fill, log
from .codes import Codes, independent_runs
from .grid import Grid
from .jit import inline, leaf


def add_events(grid: Grid, shapes: Floats, directions: Floats, codes: Codes, sign: float = 1.0) -> None:
    """Add the events to `grid.eta`."""
    length = shapes.shape[-1]

    def work(run: tuple[int, int]) -> None:
        _add_events(grid, shapes, directions, *codes.part(*run), sign, np.empty(2 * length + 16))

    cost = shapes[0].size * min(codes.entries.shape[1], 4)
    run_pieces(work, independent_runs(codes.events, 2 * length + 16, cost))


@leaf
def _add_events(
    grid: Grid,
    shapes: Floats,
    directions: Floats,
    events: Records,
    entries: Records,
    sign: float,
    scratch: Floats,
) -> None:
    for index in range(len(events)):
        add_event(grid, shapes, events[index].onset, entries[index, : events[index].count], sign, scratch)
        add_deviation(grid, directions, events[index], sign)


@inline
def add_deviation(grid: Grid, directions: Floats, event: np.record, sign: float) -> None:
    for direction in range(directions.shape[1] if event.count else 0):
        if event.deviation[direction]:
            size = sign * event.deviation[direction]
            add_shape(grid.eta, event.onset, directions[event.template, direction], size)


@inline
def add_event(grid: Grid, shapes: Floats, onset: int, entries: Records, sign: float, scratch: Floats) -> None:
    if grid.is_quadratic or (len(entries) == 1 and entries[0].weight == 1):
        for entry in entries:
            size = sign * entry.weight * entry.amplitude
            add_shape(grid.eta, onset + entry.shift, shapes[entry.template], size)
    elif len(entries):
        low, high = extent(entries)
        effect = scratch[: high - low + shapes.shape[2]]
        for m in range(shapes.shape[1]):
            average_effect(grid, shapes, m, entries, low, effect)
            row = grid.eta[m, onset + low :]
            for t in range(len(effect)):
                row[t] += sign * effect[t]


@inline
def extent(entries: Records) -> tuple[int, int]:
    low = high = entries[0].shift
    for entry in entries:
        low = min(low, entry.shift)
        high = max(high, entry.shift)
    return low, high


@inline
def summed_effect(shapes: Floats, m: int, entries: Records, low: int, out: Floats) -> None:
    """An event's mean effect on η in channel m, from the shift `low` on."""
    fill(out, 0.0)
    for entry in entries:
        row = out[entry.shift - low :]
        shape = shapes[entry.template, m]
        size = entry.weight * entry.amplitude
        for k in range(len(shape)):
            row[k] += size * shape[k]


@inline
def average_effect(grid: Grid, shapes: Floats, m: int, entries: Records, low: int, out: Floats) -> None:
    """The change in η that gives an uncertain event's mean count, at the baseline's level."""
    level = grid.level[m]
    saturation = grid.saturation
    resting_odds = exp(level)
    resting_mean = resting_odds / (1 + saturation * resting_odds)
    fill(out, resting_mean)
    for entry in entries:
        row = out[entry.shift - low :]
        shape = shapes[entry.template, m]
        weight = entry.weight
        size = entry.amplitude
        for k in range(len(shape)):
            odds = resting_odds * exp(size * shape[k])
            row[k] += weight * (odds / (1 + saturation * odds) - resting_mean)
    for t in range(len(out)):
        out[t] = log(max(out[t], 1e-12 * resting_mean) / max(1 - saturation * out[t], 1e-12)) - level
