"""A fit as one Excel workbook: a sheet for each table, and one that says how they came about."""

import io
import math
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..result import Fit
from .columns import TABLES

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 1_048_575


def workbook(fit: Fit) -> bytes:
    from openpyxl import Workbook  # type: ignore[import-untyped, unused-ignore]
    from openpyxl.cell import WriteOnlyCell  # type: ignore[import-untyped, unused-ignore]
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE  # type: ignore[import-untyped, unused-ignore]
    from openpyxl.utils import get_column_letter  # type: ignore[import-untyped, unused-ignore]

    tables = {name: table(fit) for name, table in TABLES.items()}
    tables |= {"trials": fit.recording.trials, "about": _about(fit)}
    for name, table in tables.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"The {name} have {len(table):,} rows, more than a sheet holds. Export CSV.")
    book = Workbook(write_only=True)

    def cell_of(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        # Otherwise text that begins with "=" would be a formula.
        cell.data_type = "s"
        return cell

    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, title in enumerate(table, start=1):
            sheet.column_dimensions[get_column_letter(place)].width = max(12, min(len(title) + 2, 40))
        for row in (table.columns, *table.itertuples(index=False, name=None)):
            sheet.append([cell_of(value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _about(fit: Fit) -> "pd.DataFrame":
    import pandas as pd

    rows = [
        ("recording", fit.recording.name),
        ("data", fit.recording.summary),
        ("likelihood", fit.likelihood),
        ("counting", "Trials, templates and bins count from 0."),
        ("intervals", "Columns that end in _lower and _upper bound 95% intervals."),
        ("sizes", "peak and response are in the data's units. amplitude and value are not physical sizes."),
        *((name, repr(value)) for name, value in fit.settings.as_dict(changed_only=True).items()),
        *(("note", note) for note in fit.notes),
        *(("warning", warning) for warning in fit.warnings),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])
