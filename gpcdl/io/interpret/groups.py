"""Which rows of a table belong to one unit, and which to one trial."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.trial_table import Columns
from .. import clues
from ..table import Role, Table, label_of

_MOST_TRIALS = 1_000_000


@dataclass(frozen=True)
class Groups:
    """`numbers` has each row's group, from 0. `columns` are those that tell the groups apart."""

    numbers: Ints
    count: int
    columns: Sequence[int] = ()
    labels: Columns = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def first_rows(self) -> Ints:
        """A row of each group, or -1 for a group with none."""
        rows = np.full(self.count, -1)
        rows[self.numbers[::-1]] = np.arange(len(self.numbers))[::-1]
        return rows

    def rows(self) -> list[Ints]:
        order = np.argsort(self.numbers, kind="stable")
        return np.split(order, np.searchsorted(self.numbers[order], np.arange(1, self.count)))


def having(roles: Sequence[Role | None], *wanted: Role) -> list[int]:
    return [at for at, role in enumerate(roles) if role in wanted]


def numbered(table: Table, columns: Sequence[int]) -> Ints:
    """The same number for rows that agree in all of `columns`, in the order of their values."""
    numbers = np.zeros(len(table), np.int64)
    for at in columns:
        levels, own = np.unique(table.cells(at), return_inverse=True)
        numbers = np.unique(numbers * len(levels) + own, return_inverse=True)[1] if numbers.any() else own
    return numbers


def count_of(numbers: Ints) -> int:
    return int(numbers.max(initial=0)) + 1


def is_constant_within(table: Table, at: int, groups: Ints) -> bool:
    own = numbered(table, [at])
    some = np.zeros(count_of(groups), np.int64)
    some[groups] = own
    return bool((some[groups] == own).all())


def units_of(table: Table, columns: Sequence[int]) -> Groups:
    """A unit's identity is all of its id columns. One that tells no more units apart is not in its name."""
    _check_filled(table, columns)
    numbers, needed = numbered(table, columns), list(columns)
    for at in sorted(columns, key=lambda at: clues.names_unit(table.titles[at])):
        others = [other for other in needed if other != at]
        if others and count_of(numbered(table, others)) == count_of(numbers):
            needed = others
    return Groups(numbered(table, needed), count_of(numbers), needed)


def keys_of(table: Table, units: Groups) -> list[str]:
    rows = units.first_rows()
    parts = [table.cells(at)[rows].tolist() for at in units.columns]
    return ["_".join(map(label_of, cells)) for cells in zip(*parts, strict=True)]


def trials_of(table: Table, columns: Sequence[int], *, keep_skipped: bool = False) -> Groups:
    """Numbered trials are in order, and named ones as they come. A skipped number can be an empty trial."""
    _check_filled(table, columns)
    numbers = numbered(table, columns)
    count = count_of(numbers)
    if any(table.holds_words(at) for at in columns):
        numbers = np.argsort(np.argsort(Groups(numbers, count).first_rows()))[numbers]
    if len(columns) != 1:
        return Groups(numbers, count, columns)
    cells = table.cells(columns[0])
    ids = cells[Groups(numbers, count).first_rows()]
    if keep_skipped and cells.dtype.kind == "i":
        whole = cells.astype(np.int64)
        first, spanned = int(whole.min()), int(np.ptp(whole)) + 1
        if count < spanned <= min(3 * count + 10, _MOST_TRIALS):
            note = f"{spanned - count} trial numbers have no row, and were kept as trials with no spikes."
            return Groups(whole - first, spanned, columns, {"id": first + np.arange(spanned)}, (note,))
    return Groups(numbers, count, columns, {"id": ids})


def labels_of(table: Table, groups: Groups, candidates: Sequence[int]) -> Columns:
    """Those of the `candidates` that have one value in each group."""
    rows, labels = groups.first_rows(), dict(groups.labels)
    for at in candidates:
        if is_constant_within(table, at, groups.numbers):
            cells = table.cells(at)[rows]
            missing = "" if cells.dtype.kind == "U" else np.nan
            labels[label_name(table.names[at])] = (
                cells if rows.min() >= 0 else np.where(rows < 0, missing, cells)
            )
    return labels


def label_name(name: str) -> str:
    """A trial's `onset` is in seconds, on the clock that the trials were cut by. A file's need not be."""
    return "onset in file" if name == "onset" else name


def _check_filled(table: Table, columns: Sequence[int]) -> None:
    for at in columns:
        if table.is_missing(at).any():
            raise InputError(
                f"Some rows have no trial or unit in the column {table.names[at]!r}. Fill in every row, and "
                "unmerge any merged cells."
            )
