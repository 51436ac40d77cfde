"""Numbers and times, as people and programs write them in a cell."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .. import clues

Row: TypeAlias = Sequence[object]
Reader: TypeAlias = Callable[[object], float]

# Stands for a cell that holds words.
WORDS = -1.2345e300
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—", ".", "?", "<na>", "missing"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \u00a0\u202f]\d{3})+(?:\.\d*)?")
_SWAP_MARKS = str.maketrans(",.", ".,")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d\s.,]\S*)")
_TIME_OF_DAY = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d+(?:[.,]\d*)?)")
_DATE = re.compile(r"\d{1,2}[/.]\d{1,2}[/.]\d{2,4} ")
_DAY = 86_400


def number_reader(decimal_comma: bool) -> Reader:
    known: dict[object, float] = {}

    def read(cell: object) -> float:
        if cell not in known:
            if len(known) > 100_000:
                known.clear()
            known[cell] = _number(cell, decimal_comma)
        return known[cell]

    return read


def _number(cell: object, decimal_comma: bool) -> float:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else WORDS
    text = (
        unicodedata.normalize("NFKC", cell).strip().strip("\"'\ufeff\u200b").strip().replace("−", "-").lower()
    )
    if text in _MISSING:
        return math.nan
    text = text.translate(_SWAP_MARKS) if decimal_comma else text
    # A spreadsheet's accounting format puts a negative number in brackets.
    text = re.sub(r"^\(\s*([\d.,' ]+?)\s*\)$", r"-\1", text)
    try:
        return float(
            re.sub(r"[,' \u00a0\u202f]", "", text) if _GROUPED.fullmatch(text) else text.replace("_", " ")
        )
    except ValueError:
        return _TRUTHS.get(text, WORDS)


def column_of(cells: Row, read: Reader, decimal_comma: bool) -> Floats:
    """Most columns are plain numbers, which NumPy converts many times faster than `read`."""
    try:
        joined = "\n".join(cells)  # type: ignore[arg-type]
        if "_" not in joined and not (decimal_comma and "." in joined):
            plain = joined.replace(",", ".").split("\n") if decimal_comma else cells
            return np.array([cell or "nan" for cell in plain], dtype=float).reshape(len(cells))
    except (TypeError, ValueError):
        pass
    return np.array(list(map(read, cells)), dtype=float)


def with_units(words: Sequence[str], read: Reader) -> tuple[Floats, str] | None:
    """Cells such as "12 pA", and their unit. Times may be in several, and come back in seconds."""
    values, units = np.full(len(words), np.nan), set[str]()
    for row, word in enumerate(words):
        if not word:
            continue
        found = _WITH_UNIT.fullmatch(word)
        if found is None or read(found[1]) == WORDS or not clues.value_unit(f"({found[2]})"):
            return None
        seconds = clues.seconds_in(found[2]) if found[2].islower() else None
        values[row] = read(found[1]) * (seconds or 1)
        units.add("s" if seconds else found[2])
    return (values, units.pop()) if len(units) == 1 else None


def clock_times(words: Sequence[str]) -> Floats | None:
    """Seconds, of cells such as "00:01:02.5", or from the midnight before the first of ISO dates."""
    values, midnight = np.full(len(words), np.nan), None
    dates = {found[0] for found in map(_DATE.match, words) if found}
    for row, word in enumerate(words):
        if found := _TIME_OF_DAY.fullmatch(_DATE.sub("", word) if dates else word):
            parts = (float((part or "0").replace(",", ".")) for part in found.groups())
            values[row] = sum(part * size for part, size in zip(parts, (_DAY, 3600, 60, 1), strict=True))
        elif word:
            try:
                moment = datetime.fromisoformat(word)
                midnight = midnight or moment.replace(hour=0, minute=0, second=0, microsecond=0)
                values[row] = (moment - midnight).total_seconds()
            except (ValueError, TypeError):
                return None
    known = ~np.isnan(values)
    passes_midnight = np.diff(values[known], prepend=0) < -0.9 * _DAY
    values[known] += _DAY * np.cumsum(passes_midnight)
    # Such dates could be in either order, so the days are counted by their midnights.
    return values if len(dates) in (0, 1 + passes_midnight.sum()) else None


def title_of(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return " ".join(str(cell).strip().lstrip("\"'#%\ufeff\u200b ").rstrip("\"'\u200b ").split())


def word_of(cell: object) -> str:
    text = (
        f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).strip("\"'\ufeff\u200b ").split())
    )
    return "" if text.lower() in ("nan", "na", "n/a", "#n/a", "<na>") else text


def has_decimal_commas(name: str, rows: Sequence[Row], delimiter: str | None) -> bool:
    found = [
        cell.strip()
        for row in rows
        for cell in row[:2000]
        if isinstance(cell, str) and re.fullmatch(r"\s*[-+−]?[\d.,' ]*\d([eE][-+]?\d+)?\s*", cell)
    ]
    with_comma = [cell for cell in found if "," in cell]
    thousands = r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"
    if not with_comma:
        return any(cell.count(".") > 1 and re.fullmatch(r"\d{1,3}(\.\d{3})+", cell) for cell in found)
    if not all(re.fullmatch(thousands, cell) for cell in with_comma):
        return True
    if any("." in cell or cell.count(",") > 1 for cell in found):
        return False
    if delimiter in (";", ","):
        return delimiter == ";"
    raise InputError(
        f"In {name}, {with_comma[0]} could have a decimal comma or a thousands mark. "
        "Save it with decimal points and no thousands marks."
    )
