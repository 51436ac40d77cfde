"""A table with a row for each trial, as plain arrays, so that pandas is not needed to hold one."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import frozen
from .errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = dict[str, NDArray[np.generic]]
GivenTrials: TypeAlias = "pd.DataFrame | Mapping[str, ArrayLike]"
Cell: TypeAlias = bool | int | float | str | None


def as_columns(given: "GivenTrials | None", n_trials: int) -> Columns:
    """Read-only columns, of which the first two are `id` and `onset`."""
    columns: Columns = {"id": np.arange(n_trials), "onset": np.full(n_trials, np.nan)}
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"trials must be a DataFrame or a dict of columns, not {type(given).__name__}.")
    # pynwb and most people keep a trial's id in the index.
    if given is not None and not isinstance(given, Mapping) and given.index.nlevels == 1:
        columns["id"] = _column("id", given.index, n_trials)
    for name, values in () if given is None else given.items():
        columns[str(name)] = _column(str(name), values, n_trials)
    if columns["onset"].dtype.kind not in "iuf":
        raise InputError("The column 'onset' of trials must be seconds. Rename it if it is a label.")
    columns["onset"] = columns["onset"].astype(float)
    return {name: frozen(column) for name, column in columns.items()}


def _column(name: str, values: ArrayLike, n_trials: int) -> NDArray[np.generic]:
    """Truths, whole numbers, numbers with NaN where one is missing, or else text with "" there."""
    is_list = isinstance(values, list | tuple)
    column = np.array(values, dtype=object if is_list else None)
    if column.shape != (n_trials,):
        raise InputError(
            f"The column {name!r} of trials has shape {column.shape}, but there are {n_trials} trials. "
            "Give one value for each."
        )
    if column.dtype.kind in "biufU":
        return column
    cells = [None if _is_missing(cell) else cell for cell in column]
    if all(cell is None or isinstance(cell, int | float | np.number | np.bool_) for cell in cells):
        return np.array([math.nan if cell is None else cell for cell in cells])
    return np.array([_text(cell) for cell in cells])


def _is_missing(cell: object) -> bool:
    is_nan = isinstance(cell, float) and math.isnan(cell)
    return cell is None or is_nan or type(cell).__name__ in ("NAType", "NaTType")


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)


def as_lists(columns: Columns) -> dict[str, list[Cell]]:
    """For JSON, which has no NaN or infinity: None stands for them."""
    return {
        name: [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in own.tolist()]
        for name, own in columns.items()
    }
