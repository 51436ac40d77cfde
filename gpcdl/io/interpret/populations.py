"""The spikes of several units in one vector of times, which a vector beside it tells apart."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Ints
from ...core.limits import check_entries
from .. import clues, spacing
from ..items import Stored, Times, times_item
from .stored import PEEK, Strings, Variable, folder_of, own_name

_MOST_UNITS = 20_000


def units_in(
    times: Variable, vectors: Sequence[Variable], strings: Sequence[Strings]
) -> tuple[list[Times], Variable] | None:
    """A train for each unit, and the one of `vectors` that told them apart."""
    name = own_name(times.name)
    if clues.names_events(name) or clues.names_signal(name) or clues.names_owner(name):
        return None
    for other in vectors:
        if other.size == times.size and _are_ids(times, other):
            ids, values = other.values(), times.stored()
            order = np.argsort(ids, kind="stable")
            keys, firsts = np.unique(ids[order], return_index=True)
            trains = np.split(values[order], firsts[1:])
            return _items(times, other, [f"{key:.15g}" for key in keys], trains), other
        if (ends := _ends(times, other)) is not None:
            names = (one.values for one in strings if len(set(one.values)) == len(one.values) == len(ends))
            titles = next(names, [str(number) for number in range(len(ends))])
            return _items(times, other, titles, np.split(times.stored(), ends[:-1])), other
    return None


def _are_ids(times: Variable, ids: Variable) -> bool:
    """As `clu` is beside `st`: whole numbers that repeat, beside times that are no clock."""
    if not clues.names_owner(own_name(ids.name)):
        return False
    values, numbers = times.values(PEEK), ids.values(PEEK)
    if not spacing.is_whole(numbers) or not 1 < spacing.n_levels(numbers) <= 0.7 * len(numbers):
        return False
    units = np.unique(numbers, return_inverse=True)[1]
    is_even = spacing.usual_step(spacing.steps_within(values, units)) is not None
    return spacing.rises_within(values, units) and not is_even


def _ends(times: Variable, counts: Variable) -> Ints | None:
    """Where each train ends, if they lie end to end, and `counts` has their lengths or their ends."""
    if not 1 < counts.size <= min(times.size / 2, _MOST_UNITS):
        return None
    numbers = counts.values()
    ends = numbers if numbers[-1] == times.size else np.cumsum(numbers)
    if ends[-1] != times.size or not spacing.is_whole(ends) or not (np.diff(ends, prepend=0) >= 0).all():
        return None
    head = times.values(PEEK)
    restarts = 1 + np.flatnonzero(np.diff(head) < 0)
    is_cut_there = len(restarts) > 0 and np.isin(restarts, ends).all() and spacing.are_distinct(head)
    return ends.astype(np.int64) if is_cut_there else None


def _items(times: Variable, by: Variable, keys: Sequence[str], trains: Sequence[Stored]) -> list[Times]:
    check_entries(len(keys))
    group = f"{folder_of(times.name)}/units".lstrip("/")
    items = [times_item(f"{group}/{key}", [train]) for key, train in zip(keys, trains, strict=True)]
    for item, key in zip(items, keys, strict=True):
        item.key, item.group = key, group
        item.notes = (f"{by.name} was taken to say which unit each time in {times.name} is from.",)
    return items
