"""What the commands print."""

import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tqdm import tqdm

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def one_line(text: object) -> str:
    """Names come from files, and must not move the cursor or break the line."""
    return _CONTROL.sub(" ", str(text))


def say(text: object = "") -> None:
    print(one_line(text), flush=True)


def complain(text: object) -> None:
    print(f"gpcdl: {one_line(text)}", file=sys.stderr)


def show_table(rows: Sequence[Sequence[object]]) -> None:
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def progress_bar(total: int, unit: str, *, quiet: bool, **options: Any) -> "tqdm[Any]":
    from tqdm import tqdm

    # A log file gets a line now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 5
    return tqdm(total=total, unit=unit, disable=quiet, mininterval=interval, **options)
