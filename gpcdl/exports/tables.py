"""`export`: a fit's tables as CSV, as a file for MATLAB, or as one workbook."""

import os
from pathlib import Path
from typing import BinaryIO

from ..core.atomic import write_atomically
from ..core.errors import InputError
from ..plots.spreadsheet import csv_bytes
from ..result import Fit
from .columns import TABLES
from .matlab import matlab_file
from .workbook import workbook

_FILES = {"mat": matlab_file, "xlsx": workbook}


def export(fit: Fit, target: str | os.PathLike[str] | BinaryIO, what: str) -> None:
    """Write `what` to a path or a binary file.

    "summary", "events", "templates" and "spectra" are each a CSV table. "mat" and "xlsx" hold them all.
    Columns in seconds and hertz are added when the recording has a bin width.
    """
    if what in _FILES:
        content = _FILES[what](fit)
    elif what in TABLES:
        content = csv_bytes(TABLES[what](fit))
    else:
        raise InputError(f"what must be one of {', '.join(map(repr, [*TABLES, *_FILES]))}, not {what!r}.")
    if isinstance(target, str | os.PathLike):
        write_atomically(Path(target), content)
    else:
        target.write(content)
