"""CSV, TSV and other delimited text, packed or not."""

import codecs
import csv
import re
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import MOST_TEXT_BYTES, check_values
from .. import clues
from ..table import Column, Table
from . import cells, exported, headers, numbers
from .cells import HEAD, Sheet

PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r'[ \t]*"?(?:#(?!N/A|[A-Z/0]+[!?]|[,;\t])|%|//)')
_QUOTED = re.compile(r'"[^"]*"')


def table_in(path: Path, packer: str | None = None) -> Table:
    name = Path(path.stem).stem if packer else path.stem
    text = _decoded(path, packer).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.rstrip("\x1a").split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[ \t,;]*', lines[0])
    kept: Sequence[int] = range(bool(declared), len(lines))
    if any(mark in text for mark in ("#", "%", "//")):
        kept = [at for at in kept if not _COMMENT.match(lines[at])]
    head = [lines[at][:100_000] for at in kept[:HEAD]]
    delimiter = declared[1] if declared else _delimiter(head)
    check_values(text.count(delimiter or "\n"), path.name)
    first_rows = _rows([lines[at] for at in kept[:HEAD]], delimiter)
    decimal_comma = numbers.has_decimal_commas(path.name, first_rows, delimiter)
    if (export := exported.recognise(first_rows)) is not None:
        return exported.table_of(_sheet(name, lines, range(len(lines)), delimiter, decimal_comma), export)
    header, start = headers.split_header(first_rows, numbers.number_reader(decimal_comma))
    above = lines[: kept[start]] if start < len(first_rows) else []
    if not header and (titled := _header_in_comment(above, first_rows[start:], delimiter)) is not None:
        lines[titled] = lines[titled].lstrip("#%/ ")
        kept, header, start = [titled, *kept[start:]], _rows([lines[titled]], delimiter)[0], 1
    table = None if decimal_comma else _plain(name, [lines[at] for at in kept[start:]], header, delimiter)
    table = (
        table if table is not None else cells.table_of(_sheet(name, lines, kept, delimiter, decimal_comma))
    )
    if table is None:
        raise cells.no_numbers(name)
    table.rate = headers.rate_in(above[:HEAD])
    return table


def _sheet(
    name: str, lines: Sequence[str], kept: Sequence[int], delimiter: str | None, decimal_comma: bool
) -> Sheet:
    rows = _rows([lines[at] for at in kept], delimiter)
    # A quoted cell can span lines, after which the rows' numbers are a little low.
    return Sheet(name, rows, [at + 1 for at in kept[: len(rows)]], decimal_comma)


def _header_in_comment(
    above: Sequence[str], data: Sequence[Sequence[str]], delimiter: str | None
) -> int | None:
    """NumPy writes the header as a comment."""
    at = next((at for at in reversed(range(len(above))) if above[at].strip()), None)
    if at is None or not _COMMENT.match(above[at]) or ":" in above[at]:
        return None
    titles = _rows([above[at].strip().lstrip("#%/ ")], delimiter)[0]
    is_telling = any(clues.names_time(title) or clues.value_unit(title) for title in titles)
    return at if len(titles) == len(data[0]) and is_telling else None


def _plain(name: str, lines: list[str], header: Sequence[str], delimiter: str | None) -> Table | None:
    """Most large files are nothing but numbers, which NumPy reads many times faster."""
    while lines and not lines[-1].strip():
        lines.pop()
    if not lines or not all(line.strip() for line in lines):
        return None
    try:
        values = np.loadtxt(lines, delimiter=delimiter, ndmin=2, comments=None)
    except ValueError:
        return None
    titles = [*map(numbers.title_of, header), *[""] * values.shape[1]][: values.shape[1]]
    if np.isnan(values).all() or any(header[values.shape[1] :]):
        return None
    return cells.without_margins(Table(name=name, numbers=values, columns=[Column(title=t) for t in titles]))


def _content(path: Path, packer: str | None) -> bytes:
    size = path.stat().st_size
    if packer:
        # Measured first, so that a small file that unpacks without end takes no memory.
        with import_module(packer).open(path) as file:
            size = file.seek(MOST_TEXT_BYTES + 1)
    if size > MOST_TEXT_BYTES:
        raise InputError(
            f"{path.name} is past the limit of {MOST_TEXT_BYTES // 10**6} MB for text. Save it as .npy."
        )
    with import_module(packer).open(path) if packer else path.open("rb") as file:
        return bytes(file.read())


def _decoded(path: Path, packer: str | None) -> str:
    content = _content(path, packer)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:1000].count(0) > len(content[:1000]) / 3:
        encoding = "utf-16-le" if content[1] == 0 else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # Numbers are the same in every code page, so only titles are at stake. Western ones are likeliest.
        guess = (
            from_bytes(content[:100_000], cp_isolation=["cp1252"]).best()
            or from_bytes(content[:100_000]).best()
        )
        is_bytewise = guess is not None and "0,1".encode(guess.encoding) == b"0,1"
        text = content.decode(guess.encoding if guess and is_bytewise else "cp1252", errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:100_000]):
        if packer:
            raise InputError(f"{path.name} is packed with {packer}, and is not text. Unpack it first.")
        raise InputError(
            f"{path.name} is in no format that GPCDL knows. Save it as CSV, xlsx, .npy, .mat or NWB."
        )
    return text


def _delimiter(lines: list[str]) -> str | None:
    """None means any run of spaces."""
    bare = [_QUOTED.sub("0", line) for line in lines if line.strip()]
    data = [line for line in bare[len(bare) // 4 :] if re.search(r"\d", line)] or bare
    data += [line for line in bare[: len(bare) // 4] if re.fullmatch(r"[-+\d.,eE\s]+", line)]
    for mark in "\t;|":
        if sum(mark in line for line in data) > 0.3 * len(data):
            return mark
    if not any("," in line for line in data):
        return None if any(re.search(r"[\d.]\s+[-+.\d]", line) for line in data) else "\t"
    if all(
        re.fullmatch(r"\s*([-+]?\d+(,\d+)?([eE][-+]?\d+)?\s+)+[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line)
        for line in data
    ):
        return None
    if all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) for line in data):
        # One column with decimal commas, or two of whole numbers? No whole number begins with a zero.
        titles = [line for line in bare if not re.match(r"\s*[-+]?\d", line)]
        if any(re.search(r",0\d", line) for line in data) or (titles and "," not in titles[-1]):
            return "\t"
    return ","


def _rows(lines: list[str], delimiter: str | None) -> list[list[str]]:
    if delimiter is None:
        return [re.findall(r'"[^"]*"|\S+(?: [(\[]\S+[)\]])?', line) for line in lines]
    if not any('"' in line for line in lines):
        return [line.split(delimiter) for line in lines]
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " "))
