"""Command-line flags for every setting and every option of `read`."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .setting_types import Setting
from .settings import Settings

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NUMBERS = re.compile(rf"{_NUMBER}(,\s*{_NUMBER})*,?")
_ARRAY_SETTINGS = ("kernel", "onsets", "init")
_ARRAY_SUFFIXES = (".npy", ".csv", ".txt")
_Parse = Callable[[str], object]


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Give `parser` a flag for each setting and each option of `read`.

    After parsing, `settings` and `reading` are dicts of those that were given, ready for `fit` and `read`.
    Several numbers may have commas or spaces between them.

    >>> parser = argparse.ArgumentParser()
    >>> add_flags(parser)
    >>> arguments = parser.parse_args("--template-length 125 --window -0.5 2".split())
    >>> arguments.settings, arguments.reading
    ({'template_length': 125}, {'window': (-0.5, 2.0)})
    """
    parser.set_defaults(settings={}, reading={})
    flags = []

    def add(
        group: argparse._ArgumentGroup, into: str, name: str, parse: _Parse, metavar: str, text: str
    ) -> None:
        flags.append("--" + name.replace("_", "-"))
        group.add_argument(
            flags[-1],
            action=_Collect,
            dest=into,
            const=(name, parse),
            default={},
            metavar=metavar,
            help=text.replace("%", "%%"),
        )

    reading = parser.add_argument_group("reading the file (times in seconds)")
    for name, option in _READ_OPTIONS.items():
        add(reading, "reading", name, *option)
    fitting = parser.add_argument_group("fit settings (lengths and times in bins)")
    for name in Settings().as_dict():
        add(fitting, "settings", name, partial(_setting, name), *_documented(name))

    # argparse takes "-0.5,2" for a flag, and a flag with a varying number of values swallows the file name.
    parse_known_args = parser.parse_known_args

    def parse_joined(
        args: Iterable[str] | None = None, namespace: argparse.Namespace | None = None
    ) -> tuple[argparse.Namespace | None, list[str]]:
        return parse_known_args(_numbers_joined(sys.argv[1:] if args is None else args, flags), namespace)

    vars(parser)["parse_known_args"] = parse_joined


class _Collect(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[object] | None,
        option_string: str | None = None,
    ) -> None:
        name, parse = self.const
        try:
            value = parse(values)
        except InputError as error:
            raise argparse.ArgumentError(self, str(error)) from error
        given = getattr(namespace, self.dest)
        if name == "columns":
            value = given.get(name, {}) | value
        setattr(namespace, self.dest, given | {name: value})


def _numbers_joined(words: Iterable[str], flags: list[str]) -> list[str]:
    joined: list[str] = []
    separator = ""
    for word in words:
        if separator and _NUMBERS.fullmatch(word):
            joined[-1] += separator + word.rstrip(",")
            separator = ","
        else:
            joined.append(word)
            separator = "=" if word in flags else ""
    return joined


def _documented(name: str) -> tuple[str, str]:
    setting = Settings.param[name]
    assert isinstance(setting, Setting)
    forms = [choice for choice in setting.choices if choice is not None]
    if name in _ARRAY_SETTINGS:
        forms.append("LIST|FILE")
    elif setting.convert is not None:
        forms.append({"shared_codes": "yes|no", "baseline": "N|START,STOP"}.get(name, "N"))
    default = "" if setting.default is None else f" Default: {setting.default}."
    return "|".join(forms), f"{setting.doc}{default}"


def _setting(name: str, text: str) -> object:
    if name in _ARRAY_SETTINGS and text.lower().endswith(_ARRAY_SUFFIXES):
        return getattr(Settings().replace(**{name: _array_in(Path(text))}), name)
    return Settings.parse(name, text)


def _array_in(path: Path) -> ArrayLike:
    try:
        if path.suffix.lower() == ".npy":
            return np.asarray(np.load(path, allow_pickle=False))
        lines = [line.partition("#")[0] for line in path.read_text("utf-8-sig").splitlines()]
        rows = [[float(cell) for cell in line.replace(",", " ").split()] for line in lines if line.strip()]
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} must hold only numbers, with no header.") from error
    is_vector = len(rows) == 1 or all(len(row) == 1 for row in rows)
    return [cell for row in rows for cell in row] if is_vector else rows


def _numbers(text: str) -> tuple[float, ...] | None:
    text = text.strip("()[] ")
    return tuple(map(float, text.rstrip(",").split(","))) if _NUMBERS.fullmatch(text) else None


def _seconds(text: str) -> float:
    numbers = _numbers(text)
    if numbers is None or len(numbers) != 1 or numbers[0] <= 0:
        raise InputError(f"give a positive number of seconds, such as 0.01, not {text!r}.")
    return numbers[0]


def _period(text: str) -> tuple[float, ...]:
    numbers = _numbers(text)
    if numbers is None or len(numbers) != 2 or numbers[0] >= numbers[1]:
        raise InputError(f"give a start and a later stop, such as 0,8, not {text!r}.")
    return numbers


def _time_unit(text: str) -> str | float:
    numbers = _numbers(text)
    return numbers[0] if numbers and len(numbers) == 1 else text


def _alignment(text: str) -> str | Sequence[float]:
    if text.lower().endswith(_ARRAY_SUFFIXES):
        return [float(time) for time in np.ravel(_array_in(Path(text))).tolist()]
    return _numbers(text) or text


def _selection(text: str) -> str | list[str]:
    # A comma before a space or inside brackets is part of a name, as in "Voltage, mV" or "cells{1,2}".
    names = re.split(r",(?! |[^(\[{]*[)\]}])", text)
    return names if len(names) > 1 else text


def _columns(text: str) -> dict[str, str]:
    # A title can hold commas and equals signs, but a role is one word.
    pairs = re.findall(r"\s*(.+?)\s*=\s*([A-Za-z]+)\s*(?:,|$)", text)
    if not pairs or not re.search(r"=\s*[A-Za-z]+\s*,?$", text):
        raise InputError(f"give TITLE=ROLE, with commas between several, as in t=time,id=unit, not {text!r}.")
    return dict(pairs)


_READ_OPTIONS: dict[str, tuple[_Parse, str, str]] = {
    "select": (
        _selection,
        "NAME",
        "What to read: a name that 'gpcdl describe' lists, or a unit's id. Several, with commas between "
        "them, or 'all', become channels.",
    ),
    "bin_width": (_seconds, "SECONDS", "The width of a bin."),
    "time_unit": (_time_unit, "s|ms|us|HZ", "The unit of the file's times, or their sampling rate."),
    "align": (_alignment, "NAME|LIST|FILE", "Cut a trial at each of these times. Needs --window."),
    "window": (_period, "START,STOP", "A trial's extent around each --align time."),
    "trial_length": (_seconds, "SECONDS", "Cut a long series into trials of this length."),
    "crop": (_period, "START,STOP", "Keep only this period."),
    "layout": (
        str,
        "AXES",
        "What the rows and columns are, such as trials,bins or bins,channels. 'gpcdl describe' lists the "
        "choices.",
    ),
    "columns": (
        _columns,
        "TITLE=ROLE,...",
        "What a table's columns are: time, signal, unit, trial, label, marker or ignored. 'gpcdl describe' "
        "shows the roles that it would guess.",
    ),
}
