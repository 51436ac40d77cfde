"""What the commands print."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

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


def command_line(words: Sequence[str], *, is_windows: bool = os.name == "nt") -> str:
    """As it can be pasted into this system's shell. cmd.exe knows only double quotes."""
    return " ".join(map(_for_cmd if is_windows else shlex.quote, words))


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes are doubled before a quote. A percent sign is escaped only outside the quotes.
    pieces = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", piece) for piece in word.split("%"))
    return "^%".join(f'"{piece}"' if piece or not word else "" for piece in pieces)


def progress_bar(
    total: int, unit: str, *, quiet: bool, title: str | None = None, done: int = 0
) -> "tqdm[NoReturn]":
    """One with a `title` is cleared when it ends. One without appears only if the work lasts."""
    from tqdm import tqdm

    # Its watching thread would keep a batch from forking.
    tqdm.monitor_interval = 0
    # A log file gets a line now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 5
    return tqdm(
        desc=title,
        total=total,
        initial=done,
        unit=unit,
        disable=quiet,
        mininterval=interval,
        leave=title is None,
        delay=0 if title else 1,
    )
