"""NWB's tables: of units, of intervals such as trials, and of events."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.limits import check_entries
from ...core.trial_table import Columns
from .. import clues
from ..interpret.groups import label_name
from ..interpret.stored import Variable
from ..items import Stored, Times, times_item
from ..table import label_of
from . import hdf5

if TYPE_CHECKING:
    import h5py

_MOST_VERDICTS = 12


@dataclass(frozen=True)
class Group:
    """`outside` names its members that are in other files."""

    path: Path
    name: str
    node: "h5py.Group"
    members: dict[str, hdf5.Node]
    outside: list[str]

    @property
    def kind(self) -> str:
        return hdf5.attribute(self.node, "neurodata_type")

    @cached_property
    def arrays(self) -> dict[str, Variable]:
        numeric = {name: node for name, node in self.members.items() if hdf5.is_numeric(node)}
        return {name: hdf5.variable(self.path, node) for name, node in numeric.items()}

    def columns(self, count: int) -> Columns:
        """Those that have one number or one string in each of `count` rows."""
        plain = {
            name: node
            for name, node in self.members.items()
            if getattr(node, "shape", None) == (count,) and not name.endswith("_index")
            if f"{name}_index" not in self.members
        }
        return {
            label_name(name): self.arrays[name].stored()
            if name in self.arrays
            else np.array(hdf5.strings(node))
            for name, node in plain.items()
            if name in self.arrays or hdf5.is_text(node)
        }

    def ends(self, column: str) -> Ints:
        """Where each row of a ragged column ends."""
        return self.arrays[f"{column}_index"].stored().astype(np.int64)


def verdicts(table: Group, count: int) -> list[dict[str, str]]:
    """For each unit or ROI, the columns that put it in a class."""
    columns = {
        name: cells
        for name, cells in table.columns(count).items()
        if name != "id" and (cells.dtype.kind in "Ub" or name.lower() in ("iscell", "accepted", "rejected"))
        if len(np.unique(cells)) <= _MOST_VERDICTS
    }
    rows = ({name: label_of(cells[row].item()) for name, cells in columns.items()} for row in range(count))
    return [{name: word for name, word in row.items() if word} for row in rows]


def units(table: Group, invalid: Floats) -> Iterator[Times]:
    ids, ends = table.arrays["id"].stored().tolist(), [0, *table.ends("spike_times").tolist()]
    check_entries(len(ids))
    intervals = table.arrays.get("obs_intervals") if "obs_intervals_index" in table.arrays else None
    observed_ends = [0, *table.ends("obs_intervals").tolist()] if intervals else [0] * len(ends)
    for row, (key, labels) in enumerate(zip(ids, verdicts(table, len(ids)), strict=True)):
        load = partial(_train, table.arrays["spike_times"], slice(ends[row], ends[row + 1]))
        item = Times(name=f"{table.name}/{key}", load=load, size=ends[row + 1] - ends[row], seconds=1.0)
        item.key, item.group, item.labels = str(key), table.name, labels
        if intervals or len(invalid):
            item.observed = partial(_observed, intervals, slice(*observed_ends[row : row + 2]), invalid)
        yield item


def _train(times: Variable, part: slice) -> list[Stored]:
    return [np.asarray(times.load((part,)))]


def _observed(intervals: Variable | None, rows: slice, invalid: Floats) -> Floats:
    periods = [(-np.inf, np.inf)]
    if intervals and rows.stop > rows.start:
        periods = np.asarray(intervals.load((rows,))).tolist()
    for start, stop in invalid:
        halves = (half for a, b in periods for half in ((a, min(b, start)), (max(a, stop), b)))
        periods = [(a, b) for a, b in halves if a < b]
    return np.array(periods, dtype=float).reshape(-1, 2)


def events(table: Group) -> Iterator[Times]:
    """Its columns of times. Its other numbers can align too, but only when asked for by name."""
    first = "start_time" if "start_time" in table.arrays else "timestamp"
    starts, group = table.arrays[first].values(), table.name.removeprefix("intervals/")
    stops = (
        table.arrays["stop_time"].values() if "stop_time" in table.arrays else np.full(len(starts), np.nan)
    )
    labels = table.columns(len(starts))
    for name in sorted(table.arrays, key=lambda name: name != first):
        node, is_ragged = table.members[name], f"{name}_index" in table.arrays
        if node.dtype.kind != "f" or node.ndim != 1 or not (is_ragged or len(node) == len(starts)):
            continue
        rows = np.arange(len(starts))
        rows = np.repeat(rows, np.diff(table.ends(name), prepend=0)) if is_ragged else rows
        times, notes = table.arrays[name].values()[: len(rows)], tuple[str, ...]()
        is_time = _names_a_moment(name) or _lie_within(times, starts[rows], stops[rows])
        if name not in (first, "stop_time") and _is_relative(times, starts[rows]):
            times = times + starts[rows]
            notes = (f"{group}/{name} counts from each trial's start, which was added.",)
        item = times_item(f"{group}/{name}", [times])
        item.kind, item.group, item.seconds, item.notes = "events", group, 1.0, notes
        item.is_listed, item.trials = is_time, {title: cells[rows] for title, cells in labels.items()}
        yield item


def _names_a_moment(name: str) -> bool:
    words = clues.words(name)
    return (clues.names_time(name) and "latency" not in words) or bool({"onset", "offset"} & set(words))


def _lie_within(times: Floats, starts: Floats, stops: Floats) -> bool:
    known = np.isfinite(times + starts + stops)
    return bool(known.sum() > 2 and np.mean(((times >= starts) & (times <= stops))[known]) > 0.9)


def _is_relative(times: Floats, starts: Floats) -> bool:
    """Absolute times keep pace with their trials. Times within a trial stay near zero."""
    known = np.isfinite(times + starts)
    return bool(known.any() and np.median(np.abs(times[known])) < np.median(np.abs(times - starts)[known]))
