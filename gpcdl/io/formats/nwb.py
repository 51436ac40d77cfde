"""Neurodata Without Borders 2, read through h5py so that only the chosen series is touched."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .. import handles
from ..items import Item, Refused, Samples
from . import hdf5, nwb_series, nwb_tables
from .nwb_tables import Group

_SKIPPED = ("specifications", "general")


def items(path: Path) -> list[Item]:
    file = hdf5.opened(path)
    tree = [Group(path, *parts) for parts in hdf5.groups(file, _SKIPPED)]
    invalid = _invalid_times(tree)
    found: list[Item] = []
    for group in tree:
        try:
            found += _items_of(group, invalid)
        except InputError:
            raise
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            problem = f"{group.name} does not follow the NWB schema: {handles.cause_of(error)}."
            found.append(Refused(name=group.name, problem=problem))
    found = [*nwb_series.sweep_sets(found), *found]
    has_units = any(item.kind == "spikes" for item in found)
    has_responses = any(_is_recorded(item) for item in found)
    for item in found:
        is_wanted = _is_recorded(item) if has_responses else item.kind == "samples"
        item.main &= item.kind == "spikes" if has_units else is_wanted
        if isinstance(item, Samples) and len(invalid):
            item.invalid = invalid
    return sorted(found, key=lambda item: not item.main)


def _is_recorded(item: Item) -> bool:
    return item.kind == "samples" and item.main and not item.name.startswith("stimulus/")


def _invalid_times(tree: list[Group]) -> Floats:
    table = next((group for group in tree if group.name == "intervals/invalid_times"), None)
    if table is None or not {"start_time", "stop_time"} <= set(table.arrays):
        return np.zeros((0, 2))
    periods = np.stack([table.arrays[name].values() for name in ("start_time", "stop_time")], axis=1)
    return np.asarray(periods[~np.isnan(periods).any(axis=1)])


def _items_of(group: Group, invalid: Floats) -> list[Item]:
    arrays = set(group.arrays)
    if group.outside and (group.name in ("", "acquisition") or {"data", "timestamps"} & set(group.outside)):
        is_series = bool({"data", "timestamps"} & set(group.outside))
        names = [group.name] if is_series else [f"{group.name}/{name}".lstrip("/") for name in group.outside]
        return [Refused(name=name, problem=hdf5.elsewhere(name)) for name in names]
    if {"spike_times", "spike_times_index", "id"} <= arrays:
        return list(nwb_tables.units(group, invalid))
    if group.kind == "Units":
        return [Refused(name=group.name, problem=f"The table {group.name} has no column of spike_times.")]
    if "colnames" in group.node.attrs and {"start_time", "timestamp"} & arrays:
        return list(nwb_tables.events(group))
    if {"timestamps", "starting_time"} & arrays:
        return nwb_series.series(group)
    return []
