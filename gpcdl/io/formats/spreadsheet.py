"""Excel and OpenDocument workbooks."""

import re
import zipfile
from pathlib import Path

from ...core.errors import InputError
from ..items import Item
from . import cells

_MOST_CELLS = 30_000_000


def items(path: Path) -> list[Item]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        _check_extent(path)
    sheets, errors = {}, []
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
        for title in workbook.sheet_names:
            try:
                rows = workbook.get_sheet_by_name(title).to_python()
                sheets[title] = cells.table_items(
                    title, rows, cells.has_decimal_commas(title, rows[:200], None)
                )
            except InputError as error:
                errors.append(error)
    # A sheet of remarks is no fault, but a mistyped sheet of data must not pass unnoticed.
    faults = [error for error in errors if "holds no numbers" not in str(error)]
    if not sheets:
        raise (faults or errors or [InputError(f"{path.name} has no sheets.")])[0]
    for title, found in sheets.items():
        for item in found:
            item.notes += tuple(f"A sheet was skipped. {fault}" for fault in faults)
            if len(sheets) > 1 and item.name != title:
                item.name, item.group = f"{title}/{item.name}", item.group and f"{title}/{item.group}"
    return [item for found in sheets.values() for item in found]


def _check_extent(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one far cell in a tiny file would take all the memory."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            rows = columns = 0
            with archive.open(member) as sheet:
                tail = b""
                while chunk := sheet.read(1 << 22):
                    places = re.findall(rb'c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*[^/]>', tail + chunk)
                    for letters in {letters for letters, _ in places}:
                        columns = max(
                            columns, sum((code - 64) * 26**i for i, code in enumerate(letters[::-1]))
                        )
                    rows, tail = max([rows, *(int(row) for _, row in places)]), chunk[-200:]
                    if rows * columns > _MOST_CELLS:
                        raise InputError(
                            f"A sheet of {path.name} spans more than the limit of {_MOST_CELLS:,} cells. "
                            "Delete any stray cell far from the data, or save it as CSV."
                        )
