"""From the cells of a text file or a sheet to a table."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...core.limits import check_values
from .. import clues
from ..interpret import matrices
from ..table import Column, Table
from . import headers, numbers
from .numbers import WORDS, Reader, Row

HEAD = 200
_SUMMARY = re.compile(
    r"\W*(grand |sub)?(totals?|sum|mean|average|median|count|std|sd|sem|end)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Sheet:
    """`lines` has each row's number in the file."""

    name: str
    rows: Sequence[Row]
    lines: Sequence[int]
    decimal_comma: bool = False

    def only(self, which: Sequence[int]) -> "Sheet":
        return replace(self, rows=[self.rows[at] for at in which], lines=[self.lines[at] for at in which])


def no_numbers(name: str) -> InputError:
    return InputError(f"{name} holds no numbers. Give a table of samples, counts or spike times.")


def table_of(sheet: Sheet) -> Table | None:
    """A table with no known layout, or None if there is no number in it."""
    read = numbers.number_reader(sheet.decimal_comma)
    sheet = _unfolded(sheet, read)
    header, start = headers.split_header(sheet.rows[:HEAD], read)
    stop, notes = len(sheet.rows), tuple[str, ...]()
    while stop > start and _is_footer(sheet.rows[stop - 1], sheet.rows[start], read):
        stop -= 1
        if not is_blank(sheet.rows[stop]):
            notes = ("The rows after the data, such as totals or remarks, were left out.",)
    titles = sheet.rows[max(start - 1, 0)] if header else None
    body = sheet.only([at for at in range(start, stop) if sheet.rows[at] != titles])
    table = filled(body, [Column(title=title) for title in header])
    if np.isnan(table.numbers).all():
        return None
    table.notes, table.rate = notes, headers.rate_in([joined(row) for row in sheet.rows[: min(start, HEAD)]])
    return without_margins(table)


def joined(row: Row) -> str:
    return "\t".join(str(cell).strip().strip('"') for cell in row[:60])


def is_blank(row: Row) -> bool:
    return not any(str(cell).strip() for cell in row)


def _unfolded(sheet: Sheet, read: Reader) -> Sheet:
    """A table whose line ends were lost is one row: its titles, and then all of its cells."""
    rows = [row for row in sheet.rows[:3] if not is_blank(row)]
    if len(rows) != 1 or len(sheet.rows) > 3:
        return sheet
    values = np.array(list(map(read, rows[0])))
    count = int(np.argmin(values == WORDS))
    if count < 2 or (values[count:] == WORDS).any():
        return sheet
    for width in (count, count + 1):
        body = np.append(values[width:], np.full(-len(values) % width, np.nan)).reshape(-1, width)
        if matrices.ragged(body.T):
            folded = [rows[0][at : at + width] for at in range(0, len(values), width)]
            return replace(sheet, rows=folded, lines=[sheet.lines[0]] * len(folded))
    if len({clues.family(str(cell)) for cell in rows[0][:count]}) < count:
        raise InputError(f"{sheet.name} has its titles and all of its numbers on one line. Export it again.")
    return sheet


def _is_footer(row: Row, first: Row, read: Reader) -> bool:
    values = [read(cell) for cell in row]
    if all(value == WORDS or math.isnan(value) for value in values):
        n_words = values.count(WORDS)
        has_numbers = any(not math.isnan(value) and value != WORDS for value in map(read, first))
        is_remark = n_words > [read(cell) for cell in first].count(WORDS) or " " in joined(row[:1])
        return is_blank(row) or (bool(n_words) and is_remark and has_numbers)
    label = next((str(cell) for cell, value in zip(row, values, strict=True) if value == WORDS), "")
    return row is not first and bool(_SUMMARY.match(label)) and label not in map(str, first)


def filled(body: Sheet, columns: Sequence[Column]) -> Table:
    """The table of `body`, which is all data. `columns` say what is known of the first ones."""
    read = numbers.number_reader(body.decimal_comma)
    width = max(map(len, body.rows), default=0)
    check_values(len(body.rows) * width, body.name)
    own = [replace(column) for column in columns] + [Column() for _ in range(width - len(columns))]
    values = np.full((len(body.rows), len(own)), np.nan, order="F")
    for at, cells in enumerate(zip_longest(*body.rows, fillvalue="")):
        values[:, at] = numbers.column_of(cells, read, body.decimal_comma)
        if (is_word := values[:, at] == WORDS).any():
            values[:, at] = _take_words(body, at, cells, values[:, at], is_word, own[at], read)
    is_empty = np.asarray(np.isnan(values).all(axis=1))
    for row in np.flatnonzero(is_empty).tolist():
        is_empty[row] = is_blank(body.rows[row])
    return Table(name=body.name, numbers=values, columns=own, blank=is_empty)


def _take_words(
    body: Sheet, at: int, cells: Row, values: Floats, is_word: Bools, column: Column, read: Reader
) -> Floats:
    """The numbers of a column that has words. Those go to `column`, unless they are times or measures."""
    spelled = {cell: numbers.word_of(cell) for cell in set(cells)}
    words = [spelled[cell] for cell in cells]
    is_time = column.role == "time" or clues.names_time(column.title)
    if (is_time or (at == 0 and not column.title)) and (times := numbers.clock_times(words)) is not None:
        column.unit, column.role = "s", column.role or (None if column.title else "time")
        return times
    is_id = clues.names_identity(column.title) or clues.names_condition(column.title)
    if not is_id and (measured := numbers.with_units(words, read)) is not None:
        column.unit = measured[1]
        return measured[0]
    column.words = np.array(words)
    if is_word.sum() < 0.5 * (~np.isnan(values)).sum():
        row = int(is_word.argmax())
        column.fault = (
            f"Row {body.lines[row]}, column {at + 1} of {body.name} holds {str(cells[row]).strip()[:40]!r} "
            "among numbers. Correct it, or leave the cell empty."
        )
        return np.where(is_word, np.nan, values)
    return np.full(len(values), np.nan)


def without_margins(table: Table) -> Table:
    """An empty column inside the data is a bin or a trial with nothing in it. One at the side is a margin."""
    used = [at for at in range(len(table.columns)) if table.titles[at] or not table.is_empty(at)]
    if len(used) == len(table.columns) or not used:
        return table
    kept = used if table.has_titles else list(range(used[0], used[-1] + 1))
    return replace(table, numbers=table.numbers[:, kept], columns=[table.columns[at] for at in kept])
