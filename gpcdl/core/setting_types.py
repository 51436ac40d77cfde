"""Parameter types that check a value, give it one canonical form, and read it from text."""

import json
import math
import numbers
from collections.abc import Callable, Iterable
from typing import TypeVar, cast

import numpy as np
import param

from .errors import InputError

_Value = TypeVar("_Value")
_WORDS = {"none": None, "true": True, "yes": True, "false": False, "no": False, "∞": math.inf}


class Setting(param.Parameter[_Value]):
    """A setting that is one of the words in `choices`, or whatever `convert` accepts.

    `softbounds` is the range that a slider should offer.
    """

    __slots__ = ("choices", "convert", "expects", "softbounds")

    def __init__(
        self,
        default: _Value,
        *,
        expects: str,
        doc: str,
        choices: tuple[str | None, ...] = (),
        convert: Callable[[object], object] | None = None,
        softbounds: tuple[float, float] | None = None,
    ) -> None:
        self.choices = choices
        self.convert = convert
        self.expects = expects
        self.softbounds = softbounds
        super().__init__(default=default, doc=doc, allow_None=True)

    def __set__(self, obj: param.Parameterized, val: object) -> None:
        super().__set__(obj, self.clean(val))

    def clean(self, value: object) -> _Value:
        """Return `value` as plain numbers, words and tuples, or raise `InputError`."""
        if (value is None or isinstance(value, str)) and value in self.choices:
            return cast(_Value, value)
        try:
            if self.convert is not None:
                return cast(_Value, self.convert(value))
        except (TypeError, ValueError, OverflowError):
            pass
        shown = " ".join(repr(value).split())
        shown = shown if len(shown) <= 60 else shown[:57] + "..."
        raise InputError(f"{self.name} must be {self.expects}, not {shown}.")

    def parse(self, text: str) -> _Value:
        """Read a word, a number, numbers with commas between them, or a JSON list."""
        word = text.strip().lower()
        if self.convert is column_name:
            return self.clean(None if word in ("", "none") else text)
        if word in self.choices:
            return self.clean(word)
        if word in _WORDS:
            return self.clean(_WORDS[word])
        readers: tuple[Callable[[str], object], ...] = (int, float, json.loads, _comma_list)
        for reader in readers:
            try:
                value = reader(word)
            except (ValueError, RecursionError):
                continue
            return self.clean(value)
        return self.clean(text)


def _comma_list(text: str) -> object:
    return json.loads(f"[{text.strip('()').rstrip(',')}]")


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _real(value: object) -> float:
    value = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or math.isnan(value):
        raise ValueError
    return cast(float, value)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _items(value: object) -> list[object]:
    _require(_is_list(value))
    return list(cast(Iterable[object], value))


def whole(least: int, most: int = 2**63 - 1) -> Callable[[object], int]:
    def convert(value: object) -> int:
        number = _real(value)
        _require(float(number).is_integer() and least <= number <= most)
        return int(number)

    return convert


def flag(value: object) -> bool:
    _require(isinstance(value, bool | np.bool_))
    return bool(value)


def column_name(value: object) -> str:
    _require(isinstance(value, str) and value)
    return str(value)


def positive_or_infinite(value: object) -> float:
    _require(_real(value) > 0)
    return float(_real(value))


def non_negative(value: object) -> float:
    _require(0 <= _real(value) < math.inf)
    return float(_real(value))


def _positive(value: object) -> float:
    _require(0 < _real(value) < math.inf)
    return float(_real(value))


def positive_each(value: object) -> float | tuple[float, ...]:
    """One positive number, or a sequence of them."""
    if not _is_list(value):
        return _positive(value)
    each = tuple(map(_positive, _items(value)))
    _require(each)
    return each


def finite_array(*dimensions: int) -> Callable[[object], object]:
    def nested(items: object) -> object:
        return tuple(map(nested, items)) if isinstance(items, list) else items

    def convert(value: object) -> object:
        array = np.asarray(value)
        _require(array.dtype.kind in "iuf" and array.ndim in dimensions)
        _require(array.size and np.isfinite(array).all())
        return nested(array.astype(float).tolist())

    return convert


def level_or_period(value: object) -> float | tuple[int, int]:
    if not _is_list(value):
        _require(math.isfinite(_real(value)))
        return float(_real(value))
    start, stop = map(whole(0), _items(value))
    _require(start < stop)
    return start, stop


def onset_lists(value: object) -> tuple[int, ...] | tuple[tuple[int, ...], ...]:
    """Bins for all trials, or one list of bins for each."""
    bin_number = whole(0)
    items = _items(value) if _is_list(value) else [value]
    if not any(map(_is_list, items)):
        return tuple(sorted(set(map(bin_number, items))))
    return tuple(tuple(sorted(set(map(bin_number, _items(item))))) for item in items)


def whole_rows(width: int) -> Callable[[object], tuple[tuple[int, ...], ...] | None]:
    """Rows of `width` whole numbers, in order. One row may stand alone, and no rows are None."""

    def convert(value: object) -> tuple[tuple[int, ...], ...] | None:
        items = _items(value)
        if items and not any(map(_is_list, items)):
            items = [items]
        rows = {tuple(map(whole(0), _items(item))) for item in items}
        _require(all(len(row) == width for row in rows))
        return tuple(sorted(rows)) or None

    return convert


def stretches(value: object) -> tuple[tuple[int, ...], ...] | None:
    rows = whole_rows(3)(value)
    _require(all(start < stop for _, start, stop in rows or ()))
    return rows
