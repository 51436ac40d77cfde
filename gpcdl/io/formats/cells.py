"""From the cells of a text file or a sheet to a header and numbers, as people type them."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_values
from .. import clues
from ..interpret import tables
from ..items import Item

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", ".", "?", "<na>", "missing"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_SUMMARY = re.compile(
    r"\W*(grand |sub)?(totals?|sum|mean|average|median|count|std|sd|sem|end)\b", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \u00a0\u202f]\d{3})+(?:\.\d*)?")
_SWAP_MARKS = str.maketrans(",.", ".,")
# Stands for a cell that holds words.
WORDS = -1.2345e300


def number_reader(decimal_comma: bool) -> Callable[[Any], float]:
    known: dict[Any, float] = {}

    def read(cell: Any) -> float:
        if cell not in known:
            if len(known) > 100_000:
                known.clear()
            known[cell] = _number(cell, decimal_comma)
        return known[cell]

    return read


def _number(cell: Any, decimal_comma: bool) -> float:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else WORDS
    text = (
        unicodedata.normalize("NFKC", cell).strip().strip("\"'\ufeff\u200b").strip().replace("−", "-").lower()
    )
    if text in _MISSING:
        return math.nan
    text = text.translate(_SWAP_MARKS) if decimal_comma else text
    try:
        return float(
            re.sub(r"[,' \u00a0\u202f]", "", text) if _GROUPED.fullmatch(text) else text.replace("_", " ")
        )
    except ValueError:
        return _TRUTHS.get(text, WORDS)


def split_header(rows: Sequence[Sequence[Any]], read: Callable[[Any], float]) -> tuple[list[str], int]:
    """The columns' titles, and where the data begin, from the first `rows`. Titles above them are skipped."""

    def counts(row: Sequence[Any]) -> tuple[int, int]:
        values = [read(cell) for cell in row]
        n_words = values.count(WORDS)
        return n_words, sum(not math.isnan(value) for value in values) - n_words

    tally = [counts(row) for row in rows]
    numeric = [index for index, (_, n_numbers) in enumerate(tally) if n_numbers]
    if not numeric:
        return [], len(rows)
    usual_words = float(np.median([tally[index][0] for index in numeric[len(numeric) // 3 :]]))
    start = next(index for index in numeric if tally[index][0] <= usual_words)
    if start and _is_mistyped_data(list(map(read, rows[start - 1])), sum(tally[start])):
        start -= 1
    # A line such as "Sampling rate, 1000" can come before the titles.
    start = max(
        [
            start,
            *(
                i + 1
                for i in range(min(len(rows) - 1, 30))
                if tally[i][0] > usual_words + 1 and not tally[i][1] and numeric[-1] - i > i
            ),
        ]
    )
    above = [index for index in range(start) if sum(tally[index])]
    width = max(max((sum(tally[index]) for index in range(start, len(rows))), default=1), 1)
    above = [
        index
        for index in above
        if sum(tally[index]) >= max(0.5 * width, min(width, 2))
        or (tally[index][0] and read(rows[index][0]) != WORDS and width <= 2)
    ]
    is_label = [read(cell) == WORDS for cell in rows[min(start, len(rows) - 1)]]
    if (
        not above
        and any(is_label)
        and _counts_up([read(c) for c, skip in zip(rows[start], is_label, strict=True) if not skip])
    ):
        above, start = [start], start + 1
    if (
        not above
        and start + 1 < len(rows)
        and _numbers_the_columns(*(list(map(read, row)) for row in rows[start : start + 2]))
    ):
        above, start = [start], start + 1
    if not above:
        return [], start
    header = [_title(cell) for cell in rows[above[-1]]]
    if len(above) > 1 and _are_units(header):
        names = [_title(cell) for cell in rows[above[-2]]]
        header = [
            f"{name} ({unit.strip('()[]')})" if unit else name
            for name, unit in zip(names, header, strict=False)
        ]
    return header, start


def _is_mistyped_data(row: list[float], width: int) -> bool:
    """A full row of numbers with one word is no header, unless its numbers count up."""
    numbers = np.array([value for value in row if value != WORDS and not math.isnan(value)])
    is_numbering = (
        len(numbers) > 1
        and clues.even_step(numbers) is not None
        and (len(numbers) > 2 or np.ptp(numbers) == 1)
    )
    return row.count(WORDS) == 1 and len(numbers) + 1 == width > 1 and not is_numbering


def _counts_up(values: list[float]) -> bool:
    return len(values) > 5 and clues.exact_step(np.array(values)) is not None


def _numbers_the_columns(first: list[float], second: list[float]) -> bool:
    """Whether the first row counts up from 0, as pandas writes it, or holds times above labelled rows."""
    if math.isnan(first[0]) and not math.isnan(second[0]):
        return first[1:] == list(range(len(first) - 1)) or _counts_up(first[1:])
    is_unlike_data = len(first) > 5 or (len(first) > 1 and not clues.is_whole(np.array(second)))
    return first == list(range(len(first))) and is_unlike_data and not _counts_up(second)


def _title(cell: Any) -> str:
    return (
        f"{cell:.12g}" if isinstance(cell, float) else " ".join(str(cell).strip("\"'#%\ufeff\u200b ").split())
    )


def _are_units(titles: list[str]) -> bool:
    is_short = all(len(title.strip("()[]")) <= 7 for title in titles)
    units = [len(clues.words(title)) == 1 and clues.seconds_in(title) is not None for title in titles]
    return is_short and any(units)


def table_items(name: str, rows: Sequence[Sequence[Any]], decimal_comma: bool = False) -> list[Item]:
    read = number_reader(decimal_comma)
    header, start = split_header(rows[:200], read)
    body, notes = list(rows[start:]), []
    while body and _is_footer(body[-1], body[0], read):
        if any(str(cell).strip() for cell in body.pop()):
            notes = ["The rows after the data, such as totals or remarks, were left out."]
    width = max(map(len, body), default=0)
    check_values(len(body) * width, name)
    numbers = np.full((len(body), width), np.nan)
    for line, row in zip(numbers, body, strict=True):
        line[: len(row)] = list(map(read, row))
    is_repeat = [
        bool(header) and [_title(cell) for cell in body[i]] == header
        for i in np.flatnonzero((numbers == WORDS).any(axis=1))
    ]
    if any(is_repeat):
        repeats = set(np.flatnonzero((numbers == WORDS).any(axis=1))[is_repeat].tolist())
        return table_items(
            name, [row for index, row in enumerate(rows) if index - start not in repeats], decimal_comma
        )
    texts = _text_columns(name, numbers, body, start)
    items = numeric_items(
        name,
        header,
        numbers,
        texts,
        is_blank=np.array([not any(str(c).strip() for c in row) for row in body], bool),
    )
    for item in items:
        item.notes += tuple(notes)
    return items


def _is_footer(row: Sequence[Any], first: Sequence[Any], read: Callable[[Any], float]) -> bool:
    values = [read(cell) for cell in row]
    if all(value == WORDS or math.isnan(value) for value in values):
        n_words, is_blank = values.count(WORDS), not any(str(cell).strip() for cell in row)
        is_remark = n_words > [read(cell) for cell in first].count(WORDS) or " " in str(row[:1]).strip("[]' ")
        return is_blank or (bool(n_words) and is_remark)
    label = next((str(cell) for cell, value in zip(row, values, strict=True) if value == WORDS), "")
    return row is not first and bool(_SUMMARY.match(label))


def _text_columns(name: str, numbers: Floats, body: Sequence[Sequence[Any]], start: int) -> dict[int, Any]:
    """Take the columns of words out of `numbers`. A stray word among numbers is an error."""
    is_words, texts = numbers == WORDS, {}
    for column in np.flatnonzero(is_words.any(axis=0)).tolist():
        if is_words[:, column].sum() < 0.5 * (~np.isnan(numbers[:, column])).sum():
            row = int(is_words[:, column].argmax())
            raise InputError(
                f"Row {start + row + 1}, column {column + 1} of {name} holds {str(body[row][column])[:40]!r} "
                "among numbers. Correct it, or leave the cell empty."
            )
        texts[int(column)] = np.array([_title(row[column]) if column < len(row) else "" for row in body])
        numbers[:, column] = np.nan
    return texts


def numeric_items(
    name: str, header: list[str], numbers: Floats, texts: dict[int, Any], is_blank: Any
) -> list[Item]:
    """Blank rows are dropped, unless the rows turn out to be trials of spike times: then they have none."""
    header = (header + [""] * numbers.shape[1])[: numbers.shape[1]] if header else []
    is_empty = np.asarray(np.isnan(numbers).all(axis=0))
    used = [index for index in range(numbers.shape[1]) if index in texts or not is_empty[index]]
    # An empty column inside the data is a bin or a trial with nothing in it. One at the side is a margin.
    kept = [
        i for i in range(numbers.shape[1]) if used and (used[0] <= i <= used[-1] or (header and header[i]))
    ]
    if len(kept) < numbers.shape[1]:
        header, numbers = header and [header[index] for index in kept], numbers[:, kept]
        texts = {kept.index(index): column for index, column in texts.items()}
    if not is_blank.any():
        return tables.interpret(name, header, numbers, texts)
    items = tables.interpret(
        name, header, numbers[~is_blank], {i: column[~is_blank] for i, column in texts.items()}
    )
    is_double_spaced = is_blank[1::2].all() and len(is_blank) > 4
    is_by_row = any(note.startswith("Each row") for note in items[0].notes)
    is_trace = items[0].kind == "samples" and numbers.shape[1] == 1
    if (is_by_row or is_trace) and not is_double_spaced:
        items = tables.interpret(name, header, numbers, texts)
        kept_as = "trials with no spikes" if is_by_row else "samples that were not observed"
        items[0].notes += (f"{is_blank.sum()} blank rows were kept as {kept_as}.",)
    return items


def has_decimal_commas(name: str, rows: Sequence[Sequence[Any]], delimiter: str | None) -> bool:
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
