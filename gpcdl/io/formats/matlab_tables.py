"""MATLAB's tables and timetables, through mat-io. Other objects are named as left out."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import check_nesting, check_unpacked
from .. import handles
from ..items import Refused
from ..table import Found, Table
from . import frames, hdf5
from .matlab_versions import Objects

_TABLES = ("table", "timetable")
_NO_DATA = ("string", "datetime", "duration", "categorical", "calendarDuration", "function_handle")


def found_in(path: Path, objects: Objects) -> list[Found]:
    found: list[Found] = [
        Refused(
            name=name, problem=f"{name} holds a MATLAB {kind}, which is not read. Save it as plain arrays."
        )
        for name, kind in dict.fromkeys(objects)
        if kind not in (*_TABLES, *_NO_DATA)
    ]
    names = list(dict.fromkeys(name for name, kind in objects if kind in _TABLES))
    if not objects or (not names and _is_hdf5(path)):
        return found
    try:
        # SciPy keeps only the last object of a v7 file, so the others are found only by loading them all.
        tables, cause = _tables(path, names if _is_hdf5(path) else None), "mat-io found no numbers in it"
    except InputError:
        raise
    except Exception as error:
        tables, cause = [], handles.cause_of(error)
    unread = [name for name in names if all(table.name.partition("/")[0] != name for table in tables)]
    way_out = "Save it with writetable, or as plain arrays."
    found += [
        Refused(name=name, problem=f"The table {name} is not read: {cause}. {way_out}") for name in unread
    ]
    return [*tables, *found]


def _is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


def _tables(path: Path, names: list[str] | None) -> list[Table]:
    import pandas as pd

    if _is_hdf5(path):
        _check_size(path)
        handles.close_all()
    with warnings.catch_warnings(action="ignore"):
        # Importing mat-io turns this option on, which is not ours to change, and breaks pandas 2.2.
        with pd.option_context("future.infer_string", True):
            from matio import load_from_mat
        contents = load_from_mat(str(path), variable_names=names, add_table_attrs=True)
    tables = [table for name, value in contents.items() for table in _within(name, value, 0)]
    for table in tables if len(tables) > 1 else ():
        table.prefix = f"{table.name}/"
    return tables


def _check_size(path: Path) -> None:
    """mat-io loads the cells of every object, and would follow links."""
    size = 0
    for folder, _, members, outside in hdf5.groups(hdf5.opened(path)):
        if outside:
            raise InputError(hdf5.elsewhere(outside[0]))
        if folder.startswith("#"):
            size += sum(getattr(node, "nbytes", 0) for node in members.values())
    check_unpacked(size)


def _within(name: str, value: object, depth: int) -> Iterator[Table]:
    import pandas as pd

    check_nesting(depth)
    if isinstance(value, pd.DataFrame):
        table = frames.table_of(name, value)
        units = [str(unit) for unit in value.attrs.get("VariableUnits", ())]
        if len(units) == value.shape[1]:
            for column, unit in zip(table.columns[-len(units) :], units, strict=True):
                column.unit = column.unit or unit
        if not np.isnan(table.numbers).all():
            yield table
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        for number, cell in enumerate(value.ravel(), start=1):
            own = f"{name}/{number}" if value.size > 1 else name
            for field in value.dtype.names or ():
                yield from _within(f"{own}/{field}", cell[field], depth + 1)
            if not value.dtype.names:
                yield from _within(own, cell, depth + 1)
