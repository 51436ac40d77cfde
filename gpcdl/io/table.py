"""A table as a file holds it, before anything is said about what its columns mean."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from . import clues
from .items import Item, Stored

Role: TypeAlias = Literal["time", "signal", "unit", "trial", "label", "marker", "ignored"]
ROLES: tuple[Role, ...] = get_args(Role)
Words: TypeAlias = NDArray[np.str_]


@dataclass(eq=False, kw_only=True)
class Column:
    """All but `title` and `words` are what a known export says of the column."""

    title: str = ""
    words: Words | None = None  # its cells, unless all are numbers
    fault: str = ""  # names a word among its numbers
    role: Role | None = None
    unit: str = ""
    signal: str = ""  # the series that it is a part of
    status: str = ""


@dataclass(eq=False, kw_only=True)
class Table:
    """`numbers` is (rows, columns), with NaN for words and for empty cells."""

    name: str
    numbers: Floats
    columns: list[Column]
    prefix: str = ""  # goes before the names of its items
    blank: Bools | None = None  # rows with nothing in them
    rate: float | None = None
    holds_cells: bool = False
    is_variable: bool = False
    notes: tuple[str, ...] = field(default=())

    @cached_property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    @cached_property
    def has_titles(self) -> bool:
        return any(self.titles)

    @cached_property
    def names(self) -> list[str]:
        """A distinct name for each column."""
        seen, names = Counter[str](), []
        for at, title in enumerate(self.titles):
            name = title or f"column {at + 1}"
            seen[name] += 1
            names.append(name + (f" ({seen[name]})" if seen[name] > 1 else ""))
        return names

    def __len__(self) -> int:
        return len(self.numbers)

    def holds_words(self, at: int) -> bool:
        column = self.columns[at]
        return column.words is not None and not column.fault

    def is_empty(self, at: int) -> bool:
        return self.columns[at].words is None and bool(self._lack_numbers[at])

    @cached_property
    def _lack_numbers(self) -> Bools:
        return np.asarray(np.isnan(self.numbers).all(axis=0))

    def cells(self, at: int) -> Stored:
        """A column as labels: words, whole numbers, or other numbers."""
        words, numbers = self.columns[at].words, self.numbers[:, at]
        if words is not None:
            return words
        is_whole = bool(((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)).all())
        return numbers.astype(np.int64) if is_whole else numbers

    def is_missing(self, at: int) -> Bools:
        words = self.columns[at].words
        return np.asarray(np.isnan(self.numbers[:, at]) if words is None else words == "")

    def unit(self, at: int) -> str:
        return self.columns[at].unit or clues.value_unit(self.titles[at])

    def seconds(self, at: int) -> float | None:
        return clues.seconds_in(self.columns[at].unit) or clues.seconds_in(self.titles[at])

    def rows(self, which: Bools | Ints) -> "Table":
        columns = [
            column if column.words is None else replace(column, words=column.words[which])
            for column in self.columns
        ]
        return replace(self, numbers=self.numbers[which], columns=columns, blank=None)


Found: TypeAlias = Item | Table


def label_of(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
