"""CSV, TSV and other delimited text."""

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import MOST_TEXT_BYTES, check_values
from ..clues import names_time
from ..items import Item
from . import cells

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r'^[ \t]*"?(?:#(?!N/A|[A-Z/0]+[!?]|[,;\t])|%|//).*(?:\n|\Z)', re.MULTILINE)
_QUOTED = re.compile(r'"[^"]*"')
_HEAD_LINES = 200


def items(path: Path) -> list[Item]:
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise InputError(
            f"{path.name} is past the limit of {MOST_TEXT_BYTES // 10**6} MB for text. Save it as .npy."
        )
    text = _decoded(path).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[ \t,;]*\n', text)
    text = text[declared.end() :] if declared else text
    comments = [found[0] for found in _COMMENT.finditer(text[:20_000])]
    if any(mark in text for mark in ("#", "%", "//")):
        text = _COMMENT.sub("", text)
    head = text[:4_000_000].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    delimiter = declared[1] if declared else _delimiter(head)
    check_values(text.count(delimiter or "\n"), path.name)
    first_rows = _rows(head, delimiter)
    decimal_comma = cells.has_decimal_commas(path.name, first_rows, delimiter)
    header, start = cells.split_header(first_rows, cells.number_reader(decimal_comma))
    # NumPy writes the header as a comment.
    if not header and comments and start < len(first_rows):
        titles = _rows([comments[-1].strip().lstrip("#%/ ")], delimiter)[0]
        if len(titles) == len(first_rows[start]) and ":" not in comments[-1] and any(map(names_time, titles)):
            text, header, start = comments[-1].lstrip("#%/ ") + text, titles, start + 1
    if not decimal_comma and "\n\n" not in text.strip("\n") and start < len(first_rows):
        try:
            # Most large files are plain numbers, which NumPy reads many times faster.
            numbers = np.loadtxt(
                io.BytesIO(text.encode()), delimiter=delimiter, skiprows=start, ndmin=2, comments=None
            )
        except ValueError:
            pass
        else:
            return cells.numeric_items(path.stem, header, numbers, {}, np.zeros(len(numbers), bool))
    return cells.table_items(path.stem, _rows(text.split("\n"), delimiter), decimal_comma)


def _decoded(path: Path) -> str:
    content = path.read_bytes()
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
