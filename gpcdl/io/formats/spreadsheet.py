"""Excel and OpenDocument workbooks."""

from pathlib import Path

from ...core.errors import InputError
from ..items import Refused
from ..table import Found, Table
from . import cells, exported, numbers, sheet_extent


def tables_in(path: Path) -> list[Found]:
    from python_calamine import CalamineWorkbook

    sheet_extent.check(path)
    found: list[Found] = []
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
        for title in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(title)
            rows, first = sheet.to_python(), (sheet.start or (0, 0))[0] + 1
            try:
                decimal_comma = numbers.has_decimal_commas(title, rows[: cells.HEAD], None)
                table = _table(cells.Sheet(title, rows, range(first, first + len(rows)), decimal_comma))
            except InputError as error:
                found.append(Refused(name=title, problem=str(error)))
            else:
                # A sheet of remarks is no fault.
                found += [] if table is None else [table]
    if not found:
        raise cells.no_numbers(path.name)
    for one in found if len(found) > 1 else ():
        if isinstance(one, Table):
            one.prefix = f"{one.name}/"
    return found


def _table(sheet: cells.Sheet) -> Table | None:
    export = exported.recognise(sheet.rows)
    return cells.table_of(sheet) if export is None else exported.table_of(sheet, export)
