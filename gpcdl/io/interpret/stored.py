"""Named arrays and strings, as NumPy, MATLAB and HDF5 files hold them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_values
from ..items import Index, Load, Stored

# Larger arrays are judged by their first values, so that listing a file does not load it.
PEEK = 200_000


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array. `load` takes a slice for each axis of `shape`.

    If it `is_field`, it was gathered from one number in each of several structs, and only describes them.
    """

    name: str
    shape: tuple[int, ...]
    load: Load
    is_field: bool = False

    @staticmethod
    def of(name: str, array: Stored) -> "Variable":
        return Variable(name, tuple(array.shape), array.__getitem__)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(n for n in self.shape if n != 1)

    def stored(self, most: int | None = None) -> Stored:
        """In the file's own type, and at most `most` along each axis."""
        if most is None:
            check_values(self.size, self.name)
        return np.atleast_1d(np.asarray(self.load(tuple(slice(most) for _ in self.shape))).squeeze())

    def values(self, most: int | None = None) -> Floats:
        return np.asarray(self.stored(most), dtype=float)

    def number(self) -> float:
        return float(self.values(1)[0]) if self.size else math.nan

    def squeezed(self, index: Index) -> Stored:
        """A block, with a slice for each of `axes`."""
        parts = iter(index)
        block = np.asarray(self.load(tuple(slice(None) if n == 1 else next(parts) for n in self.shape)))
        return block.reshape([got for got, n in zip(block.shape, self.shape, strict=True) if n != 1])

    def part(self, part: slice) -> Stored:
        """A stretch of a vector."""
        return self.squeezed((part,))


@dataclass(frozen=True, eq=False)
class Strings:
    name: str
    values: Sequence[str]


@dataclass(frozen=True, eq=False)
class Collection:
    """A cell array of numeric arrays, or one field across an array of structs."""

    name: str
    members: Sequence[Variable]
    holds_units: bool = False


Named: TypeAlias = Variable | Strings | Collection
# A MATLAB file's contents: structs, cells and arrays of structs, and None for what holds no data.
Node: TypeAlias = "Variable | Strings | dict[str, Node] | list[Node] | None"


def folder_of(name: str) -> str:
    return name.rpartition("/")[0]


def own_name(name: str) -> str:
    return name.rpartition("/")[2]


def strings_of(name: str, array: Stored) -> Strings:
    cells = array.ravel().tolist()
    return Strings(
        name, [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    )


def fields_of(prefix: str, records: Stored) -> list[Named]:
    columns = {
        prefix + name: np.asarray(records.view(np.recarray)[name]) for name in records.dtype.names or ()
    }
    return [
        Variable.of(name, column) if column.dtype.kind in "biuf" else strings_of(name, column)
        for name, column in columns.items()
        if column.dtype.kind in "biufUS"
    ]
