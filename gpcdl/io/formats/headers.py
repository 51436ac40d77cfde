"""Where a table's titles are, and where its data begin."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .. import clues, spacing
from .numbers import WORDS, Reader, Row, clock_times, title_of

_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|frame[ _]?rate|fs|fps)\W{0,4}?(?:(k?hz)\W*?)?[\s:=,;\"]*"
    r"(\d+(?:\.\d+)?)(?![\d.]|,\d)\W{0,2}(k?hz|fps)?",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"\b(?:sampl\w*[ _]?(?:interval|period)|dt)[\s:=,;\"]+(\d+(?:\.\d+)?(?:e-?\d+)?)"
    r"[\s,;\"]*([mµu]?s)(?:ec)?\b",
    re.IGNORECASE,
)


def split_header(rows: Sequence[Row], read: Reader) -> tuple[list[str], int]:
    """The columns' titles, and where the data begin, from the first `rows`. What is above them is skipped."""
    values = [[_value(cell, read) for cell in row] for row in rows]
    n_words = [row.count(WORDS) for row in values]
    n_filled = [sum(not math.isnan(value) for value in row) for row in values]
    numeric = [at for at in range(len(rows)) if n_filled[at] > n_words[at]]
    if not numeric:
        return [], len(rows)
    usual_words = float(np.median([n_words[at] for at in numeric[len(numeric) // 3 :]]))
    start = next(at for at in numeric if n_words[at] <= usual_words)
    while start and _is_data(
        values[start - 1], usual_words, n_filled[start], _has_titles(n_words, n_filled, start)
    ):
        start -= 1
    # A line such as "Sampling rate, 1000" can come before the titles.
    for at in range(min(len(rows) - 1, 60)):
        is_titles = n_words[at] == n_filled[at] > usual_words + 1 and numeric[-1] - at > min(at, 10)
        if is_titles and sum(n_filled[row] >= n_filled[at] > n_words[row] for row in range(at)) < 2:
            start = max(start, at + 1)
    width = max([1, *n_filled[start:]])
    above = [
        at
        for at in range(start)
        if n_filled[at] >= max(0.5 * width, min(width, 2))
        or (n_words[at] and values[at][0] != WORDS and width <= 2)
        or (at == start - 1 and n_words[at] == n_filled[at] > 0 and _names_a_time(rows[at]))
    ]
    if not above and start < len(rows) and _is_numbered_header(values[start : start + 2]):
        above, start = [start], start + 1
    return _titles([rows[at] for at in above[-2:]], len(above) > 1 and above[-2] == above[-1] - 1), start


def _value(cell: object, read: Reader) -> float:
    """A time of day is data and no title."""
    value = read(cell)
    if value == WORDS and (text := str(cell).strip())[:1].isdecimal() and ":" in text:
        return 0.0 if clock_times([text]) is not None else value
    return value


def _has_titles(n_words: Sequence[int], n_filled: Sequence[int], start: int) -> bool:
    """Whether, above the row before `start`, there is a row of nothing but titles."""
    return any(n_words[at] == n_filled[at] >= max(n_filled[start], 2) for at in range(start - 1))


def _is_data(row: list[float], usual_words: float, width: int, is_below_titles: bool) -> bool:
    """A full row with a stray word is no header, unless its numbers count up. Nor is one with a remark."""
    numbers = np.array([value for value in row if value != WORDS and not math.isnan(value)])
    n_words = row.count(WORDS)
    is_even = len(numbers) > 1 and spacing.even_step(numbers) is not None
    is_numbering = is_even and (len(numbers) > 2 or np.ptp(numbers) == 1)
    is_full = len(numbers) > 0 and len(numbers) + n_words >= width > 1
    if is_below_titles:
        return is_full and n_words <= usual_words + 2
    return is_full and n_words == usual_words + 1 and len(numbers) + n_words == width and not is_numbering


def _names_a_time(row: Row) -> bool:
    return len(row) > 1 and any(clues.names_time(title_of(cell)) for cell in row)


def _is_numbered_header(rows: Sequence[list[float]]) -> bool:
    """Whether the first row counts up from 0, as pandas writes it, or holds times above labelled rows."""
    first = rows[0]
    if WORDS in first and _counts_up([value for value in first if value != WORDS]):
        return True
    if len(rows) < 2:
        return False
    second = rows[1]
    if math.isnan(first[0]) and not math.isnan(second[0]):
        return first[1:] == list(range(len(first) - 1)) or _counts_up(first[1:])
    is_unlike_data = len(first) > 5 or (len(first) > 1 and not spacing.is_whole(np.array(second)))
    return first == list(range(len(first))) and is_unlike_data and not _counts_up(second)


def _counts_up(values: list[float]) -> bool:
    return len(values) > 5 and spacing.exact_step(np.array(values)) is not None


def _titles(rows: Sequence[Row], are_adjacent: bool) -> list[str]:
    """Of two rows, the lower may hold units, or the upper say whose columns have the same title."""
    if not rows:
        return []
    lower = [title_of(cell) for cell in rows[-1]]
    if len(rows) == 1:
        return lower
    upper = [title_of(cell) for cell in rows[0]] + [""] * len(lower)
    if _are_units(lower):
        return [
            f"{name} ({unit.strip('()[]')})" if unit.strip("()[]-") and not clues.value_unit(name) else name
            for name, unit in zip(upper, lower, strict=False)
        ]
    named = [title for title in lower if title]
    if are_adjacent and len(set(named)) < len(named):
        for at in range(1, len(lower)):
            upper[at] = upper[at] or upper[at - 1]
        return [
            f"{owner} {title}".strip() if title else owner for owner, title in zip(upper, lower, strict=False)
        ]
    return lower


def _are_units(titles: Sequence[str]) -> bool:
    bare = [title.strip("()[]") for title in titles if title]
    is_timed = any(len(clues.words(unit)) == 1 and clues.seconds_in(unit) for unit in bare)
    is_short = all(len(unit) <= 7 for unit in bare)
    return bool(bare) and ((is_short and is_timed) or all(clues.value_unit(f"({unit})") for unit in bare))


def rate_in(lines: Sequence[str]) -> float | None:
    """The sampling rate that the lines above a table give, if they agree on one."""
    rates = {
        float(found[2]) * (1000 if "khz" in f"{found[1]}{found[3]}".lower() else 1)
        for line in lines
        for found in _RATE.finditer(line[:300])
    }
    steps = (found for line in lines for found in _STEP.finditer(line[:300]) if float(found[1]))
    rates = rates or {1 / (float(found[1]) * (clues.seconds_in(found[2]) or 1)) for found in steps}
    return rates.pop() or None if len(rates) == 1 else None
