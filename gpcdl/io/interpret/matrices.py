"""Tables and arrays with a row for each trial or unit, and matrices that have no titles at all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_entries
from .. import clues, spacing
from ..items import Item, Samples, samples_item, times_item
from ..table import Role, Table
from . import groups
from .groups import having

_LEAST_CLOCK = 5
ZERO_PADDING = "The zeros that end each train of times were taken as padding."


def ragged(rows: Floats) -> list[Floats]:
    """Each row's times, if every row rises and is padded only at its end."""
    head = rows[:200, :2000]
    filled = np.isfinite(head)
    steps = spacing.finite(np.diff(head, axis=1))
    has_holes = (filled[:, 1:] & ~filled[:, :-1]).any()
    if has_holes or not steps.size or (steps < 0).any() or np.mean(steps > 0) < 0.9:
        return []
    if filled.all() and steps.size < 6:
        return []
    return [spacing.finite(row) for row in rows]


def without_zero_padding(body: Floats) -> Floats | None:
    """With NaN for the zeros that MATLAB puts after the shorter trains, if that leaves trains of times."""
    for axis in (1, 0) if min(body.shape) > 1 else ():
        firsts, lasts = (body[0], body[:, -1]) if axis else (body[:, 0], body[-1])
        if lasts.all() or not spacing.rises(np.trim_zeros(firsts, "b")):
            continue
        is_padding = np.flip(np.logical_and.accumulate(np.flip(body == 0, axis), axis), axis)
        padded = np.where(is_padding, np.nan, body)
        trains = ragged(padded if axis else padded.T) if is_padding.any() else []
        if sum(len(train) >= _LEAST_CLOCK for train in trains) > 1:
            return padded
    return None


def trains_run_along(body: Floats) -> str | None:
    """Whether each "row" or each "column" is a train of times, if either is."""
    by_row, by_column = bool(ragged(body)), bool(ragged(body.T))
    if by_row and by_column:
        # Both ways can rise in a small table. Trains run along the side whose ends are ragged.
        by_row = bool(np.isnan(body).any()) or body.shape[1] >= len(body)
    return "row" if by_row else "column" if by_column else None


def leads_as_clock(first: Floats, second: Floats) -> bool:
    """Whether, of two columns with no telling titles, the first is the clock of the second."""
    if len(first) < _LEAST_CLOCK or spacing.rises(second) or not spacing.even_step(first):
        return False
    return bool(spacing.exact_step(first)) or (len(first) >= 20 and spacing.rises(first))


def is_numbering(values: Floats) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def array_item(name: str, body: Floats) -> Item | None:
    """A matrix with no titles, if its values show that it is more than samples."""
    for what, matrix in (("column", body), ("row", body.T)):
        if matrix.shape[1] > 1 and leads_as_clock(matrix[:, 0], matrix[:, 1]):
            return _after_clock(name, matrix, what)
    if (what_rises := trains_run_along(body)) is None:
        return None
    item = times_item(name, ragged(body if what_rises == "row" else body.T), is_nested=True)
    item.notes = (f"Each {what_rises} was taken as one trial's spike times.",)
    item.whole = samples_item(name, body)
    return item


def _after_clock(name: str, matrix: Floats, what: str) -> Samples:
    first, rest = matrix[:, 0], matrix[:, 1:]
    if is_numbering(first):
        item = samples_item(name, rest.T if what == "row" else rest)
        item.notes = (f"The first {what} counts up from {first[0]:g}, and was left out.",)
    else:
        item = samples_item(name, rest, "bins,trials")
        item.stamps = first.__getitem__
        item.notes = (f"The first {what} is evenly spaced, and was taken as time.",)
    return item


def row_items(table: Table, roles: Sequence[Role]) -> list[Item]:
    """Each row is a trial or a unit. Its bins, or its spike times, run along it."""
    labels = having(roles, "trial", "unit", "label", "marker")
    units = groups.units_of(table, having(roles, "unit"))
    if units.count == 1:
        return [_rows(table.name, table, roles, labels)]
    keys = groups.keys_of(table, units)
    if units.count == len(table) and "signal" in roles:
        item = _rows(table.name, table, roles, [])
        assert isinstance(item, Samples)
        item.layout, item.titles = "channels,bins", [keys[number] for number in units.numbers]
        item.holds_cells = any(clues.names_unit(table.titles[at]) for at in units.columns)
        others = {table.names[at]: table.cells(at) for at in labels if at not in units.columns}
        item.part_labels = [
            {name: str(own[row]) for name, own in others.items()} for row in range(len(table))
        ]
        return [item]
    check_entries(units.count)
    group = f"{table.prefix}units"
    return [
        replace(_rows(f"{group}/{key}", table.rows(rows), roles, labels), key=key, group=group)
        for key, rows in zip(keys, units.rows(), strict=True)
    ]


def _rows(name: str, table: Table, roles: Sequence[Role], labels: Sequence[int]) -> Item:
    columns = having(roles, "signal", "time")
    body = table.numbers if len(columns) == len(roles) else table.numbers[:, columns]
    titles = [table.titles[at] for at in columns]
    item: Item
    if "time" in roles:
        item = times_item(name, [spacing.finite(row) for row in body], is_nested=len(body) > 1)
        item.notes = ("Each row was taken as one trial's spike times.",) * (len(body) > 1)
        item.seconds, item.whole = table.seconds(columns[0]), samples_item(name, body)
    else:
        item = _matrix(name, body, titles, rows_are_labelled=bool(labels))
        if table.rate and not item.stamps:
            item.step = 1 / table.rate
    item.trials = {groups.label_name(table.names[at]): table.cells(at) for at in labels}
    if len(ids := having(roles, "trial")) == 1:
        item.trials.setdefault("id", table.cells(ids[0]))
    if labels:
        item.notes += (f"{len(labels)} of the columns are labels, and are kept in trials.",)
    return item


def _matrix(name: str, body: Floats, titles: Sequence[str], *, rows_are_labelled: bool) -> Samples:
    if 1 in body.shape and not any(titles):
        return samples_item(name, body.ravel())
    if not any(titles) and len(body) > 1 and leads_as_clock(body[0], body[1]):
        return _after_clock(name, body.T, "row")
    item = samples_item(name, body, "trials,bins" if rows_are_labelled else None)
    clock = np.array([clues.number_in(title) for title in titles], dtype=float)
    seconds = clues.seconds_in(titles[0])
    is_timed = clues.names_time(titles[0]) or seconds is not None
    step = spacing.even_step(clock) if len(clock) > 2 else None
    if step and (is_timed or clock[0] < 0 or (step != 1 and (spacing.exact_step(clock) or step < 1))):
        item.layout, item.stamps, item.seconds = "trials,bins", clock.__getitem__, seconds
    elif clues.names_counter(titles[0]):
        item.layout = "trials,bins"
        if step:
            item.stamps, item.counts_frames = clock.__getitem__, True
    return item
