"""pandas tables, given as objects or found in MATLAB files."""

from typing import TYPE_CHECKING

import numpy as np

from ..table import Column, Table
from . import numbers

if TYPE_CHECKING:
    import pandas as pd


def table_of(name: str, frame: "pd.DataFrame") -> Table:
    """An index that has a name, or that holds times, is a column."""
    index = frame.index
    if index.name is None and index.nlevels == 1 and index.dtype.kind in "fmM":
        frame = frame.rename_axis("time")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = np.full(frame.shape, np.nan, order="F")
    columns = [Column(title=str(title)) for title in frame.columns]
    for at, column in enumerate(columns):
        cells = frame.iloc[:, at].infer_objects()
        if cells.dtype.kind == "M":
            cells = cells - cells.min()
        if cells.dtype.kind == "m":
            cells, column.unit = cells.dt.total_seconds(), "s"
        if cells.dtype.kind in "biuf":
            values[:, at] = cells.to_numpy(float, na_value=np.nan)
        else:
            column.words = np.array([_word(cell) for cell in cells.tolist()], dtype=str)
    return Table(name=name, numbers=values, columns=columns)


def _word(cell: object) -> str:
    # MATLAB keeps each string of a column in a cell of its own.
    cell = cell.item() if isinstance(cell, np.ndarray) and cell.size == 1 else cell
    return "" if cell is None else numbers.word_of(cell)
