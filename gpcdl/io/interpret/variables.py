"""Named arrays, as NumPy, MATLAB and HDF5 files hold them, turned into items."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.limits import check_entries, check_values
from .. import clues
from ..items import Item, Samples, Times
from . import tables

# Larger arrays are judged by their first values, so that listing a file does not load it.
_PEEK = 200_000
_LEAST_MAIN = 10


@dataclass(frozen=True, eq=False)
class Variable:
    """A numeric array. `load` takes a slice for each axis of `shape`."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[tuple[slice, ...]], Any]

    @staticmethod
    def of(name: str, array: Any) -> "Variable":
        return Variable(name, tuple(array.shape), array.__getitem__)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(n for n in self.shape if n != 1)

    def values(self, most: int | None = None) -> Any:
        if most is None:
            check_values(self.size, self.name)
        return np.asarray(self.load(tuple(slice(most) for _ in self.shape))).squeeze()

    def squeezed(self, index: tuple[slice, ...]) -> Any:
        parts = iter(index)
        block = np.asarray(self.load(tuple(slice(None) if n == 1 else next(parts) for n in self.shape)))
        return block.reshape([got for got, n in zip(block.shape, self.shape, strict=True) if n != 1])


@dataclass(frozen=True, eq=False)
class Collection:
    """A cell array of numeric arrays, or one field across an array of structs."""

    name: str
    members: Sequence[Variable]
    holds_units: bool = False


def items_of(found: Sequence[Variable | Collection]) -> list[Item]:
    check_entries(len(found))
    folders: dict[str, list[Variable]] = defaultdict(list)
    items: list[Item] = []
    for one in found:
        if isinstance(one, Variable):
            folders[one.name.rpartition("/")[0]].append(one)
    for folder, variables in folders.items():
        items += _siblings(folder, variables)
    for one in found:
        if isinstance(one, Collection):
            items += _collection(one)
    _mark_main(items)
    return items


def _mark_main(items: list[Item]) -> None:
    """Files hold parameters and summaries beside their data. Those are small, or sit next to named spikes."""
    sizes = [
        item.size if isinstance(item, Times) else math.prod(getattr(item, "shape", ())) for item in items
    ]
    is_named = [
        item.kind == "spikes" and any(map(clues.names_spikes, item.name.split("/"))) for item in items
    ]
    largest, has_spikes = max(sizes, default=0), any(is_named)
    for item, size, named in zip(items, sizes, is_named, strict=True):
        is_small = size < (0.02 * largest if isinstance(item, Samples) else min(0.002 * largest, 50))
        is_beside = has_spikes and size < _PEEK and not clues.names_spikes(item.name)
        item.main &= named or bool(item.key) or not (is_small or is_beside)


def _siblings(folder: str, variables: list[Variable]) -> list[Item]:
    """Variables side by side explain one another: a time axis, a sampling rate, or a table's columns."""
    rates = [float(one.values()) for one in variables if one.size == 1 and clues.names_rate(one.name)]
    rate = rates[0] if len(rates) == 1 and 0 < rates[0] < np.inf else None
    arrays = [one for one in variables if 1 <= len(one.axes) <= 3 and one.size]
    items: list[Item] = []
    clocks: dict[int, Variable] = {}
    for times in [one for one in arrays if len(one.axes) == 1 and clues.names_time(one.name)]:
        others = [one for one in arrays if one is not times and times.size in one.axes]
        labels = [
            one
            for one in others
            if len(one.axes) == 1 and (clues.names_trial(one.name) or clues.names_unit(one.name))
        ]
        if labels:
            columns = {one.name.rpartition("/")[2]: one.values() for one in (times, *labels)}
            table = tables.long_table(folder, columns)
            items += [replace(item, unit_hint=rate) if isinstance(item, Times) else item for item in table]
            arrays = [one for one in arrays if one is not times and one not in labels]
        elif (
            others
            and not (clues.names_spikes(times.name) or clues.names_events(times.name))
            and clues.even_step(times.values(_PEEK))
        ):
            clocks[times.size] = times
            arrays.remove(times)
    for one in arrays:
        items += _array(one, clocks, rate)
    for item in items:
        lengths = item.shape[:1] if isinstance(item, Samples) and len(item.shape) > 1 else ()
        lengths = (item.size,) if isinstance(item, Times) and item.kind == "events" else lengths
        item.trials |= {
            one.name.rpartition("/")[2]: one.values()
            for one in arrays
            if one.axes == lengths and one.name != item.name and one.name.rpartition("/")[2] != "onset"
        }
    return items


def _array(variable: Variable, clocks: dict[int, Variable], rate: float | None) -> list[Item]:
    name, axes = variable.name, variable.axes
    clock = next((clocks[n] for n in reversed(axes) if n in clocks), None)
    if len(axes) == 1 and clock is None and _holds_times(name, variable.values(_PEEK)):
        kind = "events" if clues.names_events(name) else "spikes"
        load = partial(_trains, [variable])
        seconds = clues.seconds_in(name) if len(clues.words(name)) > 1 else None
        return [Times(name=name, kind=kind, load=load, size=variable.size, seconds=seconds, unit_hint=rate)]
    if len(axes) == 2 and clock is None and variable.size <= 50 * _PEEK:
        structured = tables.unlabelled(name, np.asarray(variable.values(), dtype=float))
        if structured:
            return structured
    item = Samples(name=name, load=variable.squeezed, shape=axes)
    if clock is not None:
        item.stamps, item.seconds = clock.values, clues.seconds_in(clock.name)
        if len(axes) == 2:
            item.layout = "trials,bins" if axes[1] == clock.size else "bins,trials"
    elif rate:
        item.step, item.seconds = 1 / rate, 1.0
    return [item]


def _holds_times(name: str, values: Any) -> bool:
    values = np.atleast_1d(values)
    is_named = clues.names_time(name) or clues.names_spikes(name) or clues.names_events(name)
    return values.dtype != bool and (
        clues.rises(values) or (is_named and tables.are_distinct(values) and clues.names_time(name))
    )


def _trains(variables: Sequence[Variable]) -> list[Any]:
    check_values(sum(one.size for one in variables), variables[0].name)
    return [np.ravel(one.values()) if one.size else np.empty(0) for one in variables]


def _collection(collection: Collection) -> list[Item]:
    name, members = collection.name, collection.members
    filled = [one for one in members if one.size]
    if not filled or (max(one.size for one in filled) == 1 and not clues.names_spikes(name)):
        return []
    if len(members) == 1:
        return _array(replace(members[0], name=name), {}, None)
    seconds = clues.seconds_in(name) if len(clues.words(name)) > 1 else None
    if all(len(one.axes) <= 1 and _holds_times(name, one.values(_PEEK)) for one in filled):
        kind = (
            "events"
            if clues.names_events(name) and not collection.holds_units and "trial" not in name.lower()
            else "spikes"
        )
        if collection.holds_units:
            return [
                Times(
                    name=one.name,
                    kind=kind,
                    key=str(number),
                    group=name,
                    load=partial(_trains, [one]),
                    size=one.size,
                    seconds=seconds,
                )
                for number, one in enumerate(members, start=1)
            ]
        size = sum(one.size for one in members)
        load = partial(_trains, members)
        return [
            Times(name=name, load=load, size=size, n_trains=len(members), is_nested=True, seconds=seconds)
        ]
    singles = [item for one in filled if one.size > _LEAST_MAIN for item in _array(one, {}, None)]
    stacked = _stacked(name, members, filled)
    for item in singles:
        item.group, item.main = name, stacked is None
    return singles if stacked is None else [stacked, *singles]


def _stacked(name: str, members: Sequence[Variable], filled: list[Variable]) -> Item | None:
    """Arrays that differ only in length are trials."""
    shapes = {one.axes for one in filled}
    if {len(shape) for shape in shapes} not in ({1}, {2}):
        return None
    is_turned = len({shape[0] for shape in shapes}) > 1 and len(next(iter(shapes))) == 2
    shapes = {shape[::-1] for shape in shapes} if is_turned else shapes
    if len({shape[:-1] for shape in shapes}) > 1 or max(shapes)[-1] < _LEAST_MAIN:
        return None
    shape = (len(members), *max(shapes))

    def load(index: tuple[slice, ...]) -> Any:
        check_values(np.prod(shape, dtype=float), name)
        array = np.full(shape, np.nan)
        for row, one in zip(array, members, strict=True):
            if one.size:
                values = one.values().T if is_turned else one.values()
                row[..., : values.shape[-1]] = values
        return array[index]

    layout = "trials,bins" if len(shape) == 2 else "trials,channels,bins"
    return Samples(name=name, load=load, shape=shape, layout=layout)
