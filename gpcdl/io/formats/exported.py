"""Reading a known program's export by its declaration."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .. import clues
from ..table import Column, Table, label_of
from . import cells, numbers
from .cells import Sheet
from .known_exports import EXPORTS, Export
from .numbers import Row

_MOST_HEADER_ROWS = 60
# Samples of one spike's waveform are closer than this, in seconds, and no two spikes are.
_WITHIN_A_CUTOUT = 0.00021


def _matches(pattern: str, text: str) -> bool:
    return re.match(pattern, text, re.IGNORECASE) is not None


def recognise(rows: Sequence[Row]) -> Export | None:
    head = [cells.joined(row) for row in rows[:_MOST_HEADER_ROWS]]
    for export in EXPORTS:
        patterns = (export.signature, export.titles or export.signature)
        if all(any(_matches(pattern, line) for line in head) for pattern in patterns):
            return export
    return None


def table_of(sheet: Sheet, export: Export) -> Table:
    blocks = [_block(export, sheet.only(header), sheet.only(body)) for header, body in _split(sheet, export)]
    if not blocks:
        raise InputError(f"{sheet.name} is an export of {export.program} with no rows of data.")
    is_cutouts = export.cutouts and any(re.fullmatch(export.cutouts, title) for title in blocks[0].titles)
    table = _spikes(blocks, export) if is_cutouts else _end_to_end(blocks, export)
    table = _unrolled(table, export) if export.runs else table
    table.holds_cells = export.holds_cells
    if export.footer and any(_matches(export.footer, cells.joined(row[:1])) for row in sheet.rows[-200:]):
        table.notes += (f"The footer, from {export.footer!r} on, was left out.",)
    return table


def _split(sheet: Sheet, export: Export) -> list[tuple[list[int], list[int]]]:
    """The rows of each block's header, and of its data."""
    head = [cells.joined(row) for row in sheet.rows[:_MOST_HEADER_ROWS]]
    patterns = (export.titles or export.signature, export.statuses or export.signature)
    start = 1 + max(next(at for at, line in enumerate(head) if _matches(one, line)) for one in patterns)
    blocks: list[tuple[list[int], list[int]]] = [(list(range(start)), [])]
    for at in range(start + export.skipped, len(sheet.rows)):
        row = sheet.rows[at]
        first = str(row[0]).strip() if row else ""
        if first[:1].isdecimal():
            blocks[-1][1].append(at)
        elif export.footer and _matches(export.footer, first):
            break
        elif export.header and _matches(export.header, cells.joined(row[:2])):
            blocks += [([], [])] * bool(blocks[-1][1])
            blocks[-1][0].append(at)
        elif not cells.is_blank(row):
            blocks[-1][1].append(at)
    return [block for block in blocks if block[1]]


def _row(header: Sheet, pattern: str) -> list[str]:
    rows = (row for row in header.rows if pattern and _matches(pattern, cells.joined(row)))
    return [numbers.title_of(cell) for cell in next(rows, ())]


def _block(export: Export, header: Sheet, body: Sheet) -> Table:
    titles = _row(header, export.titles or export.signature)
    while titles and not titles[-1]:
        titles.pop()
    columns = [Column(title=title) for title in titles]
    for pattern in reversed(export.units):
        for column, cell in zip(columns, _row(header, pattern), strict=False):
            unit = re.sub(r"^[-+\d.,]+\s+", "", cell).strip("[]*")
            column.unit = unit or column.unit
    for column, signal in zip(columns[1:], _row(header, export.signals)[1:], strict=False):
        column.signal = signal
    for column, status in zip(columns[1:], _row(header, export.statuses)[1:], strict=False):
        column.status = status
    if export.time_title and columns:
        columns[0] = Column(title=export.time_title)
    lines = map(cells.joined, header.rows) if export.step else ()
    steps = [found[1] for line in lines if (found := re.match(export.step, line))]
    step = numbers.with_units(steps, numbers.number_reader(body.decimal_comma))
    if export.has_comments:
        columns = _around_channels(columns, body)
    for column in columns:
        column.role = next(
            (role for title, role in export.roles.items() if _matches(title, column.title)), None
        )
        if column.role == "signal" or export.is_each_a_series:
            whole = "cells" if export.holds_cells else column.signal
            column.signal = column.title if export.is_each_a_series else whole
    table = cells.filled(body, columns)
    for at, column in enumerate(table.columns):
        column.role = column.role or (None if column.title else export.roles.get(""))
        if column.role == "signal" and (table.holds_words(at) or not column.title):
            column.role = None
        for mask in (mask for title, mask in export.masks.items() if _matches(title, column.title)):
            table.numbers[:, at] %= mask + 1
    table.rate = 1 / float(step[0][0]) if step and step[0][0] > 0 else None
    has_numbers = np.asarray(~np.isnan(table.numbers).all(axis=1))
    is_faulty = any(column.fault and column.role != "ignored" for column in table.columns)
    return table if has_numbers.all() or is_faulty else table.rows(has_numbers)


def _around_channels(columns: list[Column], body: Sheet) -> list[Column]:
    """The time and the date before the channels are optional, and a comment can follow them."""
    first = [str(cell).strip() for cell in body.rows[0]]
    n_cells = next((at for at, cell in enumerate(first) if cell.startswith("#")), len(first))
    while n_cells and not first[n_cells - 1]:
        n_cells -= 1
    n_leading = n_cells - len(columns) + 1
    leading = [columns[0], Column(title="Date")][: max(n_leading, 0)]
    if len(leading) == 2 and first[0].count("/") == 2:
        leading.reverse()
    return [*leading, *columns[1:], Column(title="Comment")]


def _end_to_end(blocks: Sequence[Table], export: Export) -> Table:
    """Each block is a trial."""
    first = blocks[0]
    if len(blocks) == 1:
        return first
    count = sum(map(bool, first.titles))
    kinds = {(block.rate, *((c.title, c.unit) for c in block.columns[:count])) for block in blocks}
    if len(kinds) > 1:
        raise InputError(
            f"The blocks of {first.name} differ in their channels, units or rate. Export them from "
            f"{export.program} one at a time."
        )
    columns = [_joined_column(blocks, at) for at in range(count)]
    ids = np.repeat(np.arange(1.0, len(blocks) + 1), list(map(len, blocks)))
    values = np.column_stack([np.concatenate([block.numbers[:, :count] for block in blocks]), ids])
    return replace(first, numbers=values, columns=[*columns, Column(title="Block", role="trial")], blank=None)


def _joined_column(blocks: Sequence[Table], at: int) -> Column:
    own = [block.columns[at] for block in blocks]
    if all(column.words is None for column in own):
        return own[0]
    words = [np.full(len(b), "") if c.words is None else c.words for b, c in zip(blocks, own, strict=True)]
    return replace(own[0], words=np.concatenate(words), fault=max(column.fault for column in own))


def _unrolled(table: Table, export: Export) -> Table:
    """One row for each sample, from rows that each hold a run of them."""
    runs = [at for at, title in enumerate(table.titles) if _matches(export.runs, title)]
    kept = [at for at, column in enumerate(table.columns) if column.role in ("time", "unit")]
    rates = table.numbers[:, next(at for at, title in enumerate(table.titles) if clues.names_rate(title))]
    if fault := max(table.columns[at].fault for at in (*kept, *runs)):
        raise InputError(fault)
    columns = [table.columns[at] for at in kept]
    long = replace(table, numbers=table.numbers[:, kept], columns=columns).rows(
        np.arange(len(table)).repeat(len(runs))
    )
    clock = next(at for at, column in enumerate(columns) if column.role == "time")
    long.numbers[:, clock] += (np.arange(len(runs)) / rates[:, None]).ravel()
    long.columns[clock] = replace(columns[clock], unit="s")
    values = np.column_stack([long.numbers, table.numbers[:, runs].ravel()])
    return replace(long, numbers=values, columns=[*long.columns, Column(title="Data", role="signal")])


def _spikes(blocks: Sequence[Table], export: Export) -> Table:
    """One row for each spike, from columns of time and waveform for each electrode."""
    times: list[Floats] = []
    sorted_as: list[Floats] = []
    electrodes: list[str] = []
    for block in blocks:
        if fault := max(column.fault for column in block.columns):
            raise InputError(fault)
        for at, title in enumerate(block.titles):
            if found := re.fullmatch(export.cutouts, title):
                clock = max(other for other in range(at) if block.columns[other].role == "time")
                seconds = block.numbers[:, clock] * (block.seconds(clock) or 1)
                peaks = _peaks(seconds, block.numbers[:, at])
                has_units = at + 1 < len(block.titles) and clues.names_identity(block.titles[at + 1])
                times.append(seconds[peaks])
                sorted_as.append(block.numbers[peaks, at + 1] if has_units else np.zeros(len(peaks)))
                electrodes += [label_of(found[1])] * len(peaks)
    columns = [
        Column(title="Time (s)", role="time"),
        Column(title="Electrode", role="unit", words=np.array(electrodes)),
        Column(title="Sorted as", role="unit"),
    ]
    values = np.column_stack(
        [np.concatenate(times), np.full(len(electrodes), np.nan), np.concatenate(sorted_as)]
    )
    notes = ("Each spike was timed at the largest sample of its waveform.",)
    return Table(name=blocks[0].name, numbers=values, columns=columns, notes=notes)


def _peaks(seconds: Floats, waveform: Floats) -> list[int]:
    rows = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[rows])
    within = min(1.5 * steps[steps > 0].min(initial=np.inf), _WITHIN_A_CUTOUT)
    cutouts = np.split(rows, 1 + np.flatnonzero((steps > within) | (steps <= 0)))
    return [int(own[np.nan_to_num(np.abs(waveform[own])).argmax()]) for own in cutouts if len(own)]
