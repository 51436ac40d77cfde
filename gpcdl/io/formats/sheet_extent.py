"""A sheet is loaded as a full rectangle, so one far cell in a tiny file would take all the memory."""

import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.parsers import expat

from ...core.errors import InputError

_MOST_CELLS = 30_000_000
_CHUNK = 1 << 22
_XLSX_CELL = re.compile(rb"c [^>]*?\br=[\"']([A-Za-z]{1,3})(\d+)[\"'](?:[^>]*[^/>])?>")
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)


def check(path: Path) -> None:
    """An .xls file needs no check: its sheets have at most 17 million cells."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not re.search(r"^content\.xml$|worksheets/[^/]+\.(xml|bin)$", member):
                continue
            measure = _ods if member == "content.xml" else _xlsx if member.endswith("xml") else _xlsb
            with archive.open(member) as sheet:
                if any(size > _MOST_CELLS for size in measure(sheet)):
                    raise InputError(
                        f"A sheet of {path.name} spans more than the limit of {_MOST_CELLS:,} cells. "
                        "Delete any stray cell far from the data, or save it as CSV."
                    )


def _xlsx(sheet: IO[bytes]) -> Iterator[int]:
    rows, columns, tail = 0, 0, b""
    while chunk := sheet.read(_CHUNK):
        places = _XLSX_CELL.findall(tail + chunk)
        for letters in {letters.upper() for letters, _ in places}:
            columns = max(columns, sum((code - 64) * 26**i for i, code in enumerate(letters[::-1])))
        rows, tail = max([rows, *(int(row) for _, row in places)]), chunk[-200:]
        yield rows * columns


def _xlsb(sheet: IO[bytes]) -> Iterator[int]:
    """Each record has a kind and a length, of seven bits a byte. A row or a cell begins with its number."""

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            if not (byte := sheet.read(1)):
                return -1
            value |= (byte[0] & 0x7F) << shift
            if byte[0] < 0x80:
                break
        return value

    row, rows, columns = 0, 0, 0
    while (kind := number()) >= 0:
        body = sheet.read(max(number(), 0))
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", body)[0]
        elif kind in _XLSB_CELLS:
            rows, columns = max(rows, row + 1), max(columns, struct.unpack_from("<I", body)[0] + 1)
            yield rows * columns


def _ods(sheet: IO[bytes]) -> Iterator[int]:
    """Rows and cells say how many times they repeat. All sheets are loaded at once, so they add up."""
    row = column = n_repeats = rows = columns = finished = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, n_repeats, rows, columns, finished
        own = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        match tag.rpartition(":")[2]:
            case "table":
                finished += rows * columns
                row = n_repeats = rows = columns = 0
            case "table-row":
                row, column, n_repeats = row + n_repeats, 0, int(own.get("number-rows-repeated", 1))
            case "table-cell" | "covered-table-cell":
                column += int(own.get("number-columns-repeated", 1))
                if any(name.endswith(("value", "value-type", "formula")) for name in own):
                    rows, columns = row + n_repeats, max(columns, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    while chunk := sheet.read(_CHUNK):
        parser.Parse(chunk)
        yield finished + rows * columns
