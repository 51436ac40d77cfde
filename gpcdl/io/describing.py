"""`describe`: what a file holds, and a first proposal for reading each thing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core import limits
from . import aligning, clues, handles, proposals
from .contents import contents_of, name_of
from .grid import axes, binning
from .interpret.tables import Reading
from .items import Item, Refused, Samples, Times
from .options import ColumnRoles, ReadOptions, Source
from .table import ROLES, label_of

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class TablePreview:
    """A table's first `rows`, as text, and the role of each of its `columns`, which `read` takes.

    `doubt` says why a person should check those roles, if there is a reason. `roles` are the choices.
    """

    name: str
    columns: dict[str, str]
    rows: tuple[tuple[str, ...], ...]
    n_rows: int
    doubt: str
    roles: tuple[str, ...] = ROLES


@dataclass(frozen=True)
class _Surroundings:
    """What all the entries of a file share."""

    events: Sequence[Times]
    variables: Sequence[Samples]
    readings: Mapping[str, Reading]
    columns: ColumnRoles | None
    name_counts: Counter[str]


@dataclass(frozen=True, eq=False)
class Entry:
    """One thing in a file. `main` marks the likely ones, and `alignments` are the names that `align` takes.

    `kind` is "spikes", "samples" or "events", or "table" for one that cannot be read without `columns`.
    """

    name: str
    kind: str
    detail: str
    group: str
    main: bool
    alignments: tuple[str, ...]
    _item: Item = field(repr=False)
    _file: _Surroundings = field(repr=False)

    @property
    def size(self) -> int:
        """How many values or times the file has for it."""
        return self._item.n_values

    @property
    def layouts(self) -> tuple[str, ...]:
        """What `layout` may be."""
        if isinstance(self._item, Samples):
            return axes.LAYOUTS[len(self._item.shape)]
        if isinstance(self._item, Times):
            return binning.LAYOUTS if self._item.is_nested else ("times", "bins")
        return ()

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """Names that select one row or channel of a matrix."""
        item = self._item
        if not isinstance(item, Samples):
            return ()
        with handles.reading(self.name):
            axis = axes.part_axis(axes.likely_layout(item)[0].split(","))
        count = 0 if axis is None or item.shape[axis] == 1 else min(item.shape[axis], limits.MOST_ENTRIES)
        if len(set(item.titles)) != count or not all(item.titles):
            return tuple(f"{item.name}[{at}]" for at in range(count))
        are_own = all(self._file.name_counts[title] == 1 and not title.isdecimal() for title in item.titles)
        return tuple(title if are_own else f"{item.name}/{title}" for title in item.titles)

    @property
    def holds_cells(self) -> bool:
        """Whether its `parts` are imaged cells, each to be fitted alone, rather than trials or electrodes."""
        item = self._item
        if not isinstance(item, Samples) or len(item.shape) < 2:
            return False
        is_named = not item.layout and len(item.shape) == 2 and clues.names_imaging(clues.leaf(item.name))
        return item.holds_cells or is_named

    @property
    def labels(self) -> dict[str, dict[str, str]]:
        """What a sorter or a curator said, under this entry's `name` or under each of its `parts`."""
        item = self._item
        own = {self.name: dict(item.labels)} if item.labels else {}
        if isinstance(item, Samples) and item.part_labels:
            own |= {part: dict(labels) for part, labels in zip(self.parts, item.part_labels, strict=False)}
        return own

    @property
    def options(self) -> ReadOptions:
        """Arguments with which `read` opens this entry."""
        columns = ReadOptions(columns=self._file.columns) if self._file.columns else ReadOptions()
        return ReadOptions(select=self.name) | self._proposal.options | columns

    @property
    def guessed(self) -> tuple[str, ...]:
        """Those of `options` that the file does not settle."""
        return tuple(name for name in ("time_unit", "layout") if name in self._proposal.options)

    @property
    def question(self) -> str:
        """What to ask the file's owner before trusting `options`, if anything."""
        return self._item.problem if isinstance(self._item, Refused) else self._proposal.question

    @cached_property
    def table(self) -> TablePreview | None:
        """The table that it comes from, if it does."""
        if (reading := self._file.readings.get(self.name)) is None:
            return None
        table = reading.table
        top = table.rows(np.arange(min(len(table), _ROWS_SHOWN)))
        cells = [top.cells(at).tolist() for at in range(len(table.columns))]
        rows = tuple(tuple(map(_shown, row)) for row in zip(*cells, strict=True))
        return TablePreview(
            table.name, dict(zip(table.names, reading.roles, strict=True)), rows, len(table), reading.doubt
        )

    @cached_property
    def _proposal(self) -> proposals.Proposal:
        with handles.reading(self.name):
            return proposals.propose(self._item, self._file.events, self._file.variables)


def describe(path: Source, columns: ColumnRoles | None = None) -> list[Entry]:
    """List what a file, a folder or an object holds. Each entry's `name` is one that `read` can select.

    `path` and `columns` are as for `read`.
    """
    with handles.reading(name_of(path)):
        contents = contents_of(path, columns)
    items = [item for item in contents.items if item.is_listed]
    names = Counter(
        name for item in contents.items for name in {item.name, item.key, *getattr(item, "titles", ())}
    )
    events = [item for item in items if isinstance(item, Times) and item.kind == "events"]
    variables = [item for item in items if isinstance(item, Samples) and item.is_variable]
    file = _Surroundings(events, variables, contents.readings, columns, names)
    alignments = aligning.offered(items)
    entries = [
        Entry(i.name, i.kind, _detail(i), i.group, i.main and i.kind != "events", alignments, i, file)
        for i in items
    ]
    return sorted(entries, key=lambda entry: not entry.main)


def _shown(cell: object) -> str:
    return "" if cell != cell else f"{cell:.10g}" if isinstance(cell, float) else label_of(cell)


def _detail(item: Item) -> str:
    if isinstance(item, Times):
        trials = f" in {item.n_trains:,} trials" if item.is_nested else ""
        words = [word for word in item.labels.values() if not word.isdecimal()]
        verdict = f" ({', '.join(words[:2])})" if words else ""
        return f"{item.size:,} {'spikes' if item.kind == 'spikes' else 'times'}{trials}{verdict}"
    if not isinstance(item, Samples):
        return "a table whose columns are in doubt"
    rate = f" at {1 / item.step:g} Hz" if item.step else ""
    unit = f", {item.unit}" if item.unit else ""
    return " × ".join(f"{n:,}" for n in item.shape) + f" values{rate}{unit}"
