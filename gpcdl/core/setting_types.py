"""Parameter types that check a value, give it one canonical form, and read it from text."""

import json
import math
import numbers
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import param

from .errors import InputError

_Value = TypeVar("_Value")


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
        convert: Callable[[Any], object] | None = None,
        softbounds: tuple[float, float] | None = None,
    ) -> None:
        self.choices, self.convert, self.expects, self.softbounds = choices, convert, expects, softbounds
        super().__init__(default=default, doc=doc, allow_None=True)

    def __set__(self, obj: Any, val: Any) -> None:
        super().__set__(obj, self.clean(val))

    def clean(self, value: Any) -> Any:
        """Return `value` as plain numbers, words and tuples, or raise `InputError`."""
        if (value is None or isinstance(value, str)) and value in self.choices:
            return value
        try:
            if self.convert is not None and value is not None and not isinstance(value, str):
                return self.convert(value)
        except (TypeError, ValueError, OverflowError):
            pass
        shown = " ".join(repr(value).split())
        shown = shown if len(shown) <= 60 else shown[:57] + "..."
        raise InputError(f"{self.name} must be {self.expects}, not {shown}.")

    def parse(self, text: str) -> Any:
        """Read a word, a number, numbers with commas between them, or a JSON list."""
        word = text.strip().lower()
        words = {"none": None, "true": True, "yes": True, "false": False, "no": False, "∞": math.inf}
        if word in self.choices:
            return word
        if word in words:
            return self.clean(words[word])
        readers: tuple[Callable[[str], Any], ...] = (int, float, json.loads, _comma_list)
        for reader in readers:
            try:
                value = reader(word)
            except (ValueError, RecursionError):
                continue
            return self.clean(value)
        return self.clean(text)


def _comma_list(text: str) -> Any:
    return json.loads(f"[{text.strip('()').rstrip(',')}]")


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _real(value: Any) -> float:
    value = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    _require(isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value))
    return float(value)


def whole(least: int, most: int = 2**63 - 1) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        _require(_real(value).is_integer() and least <= value <= most)
        return int(value)

    return convert


def flag(value: Any) -> bool:
    _require(isinstance(value, bool | np.bool_))
    return bool(value)


def positive_or_infinite(value: Any) -> float:
    _require(_real(value) > 0)
    return float(value)


def non_negative(value: Any) -> float:
    _require(0 <= _real(value) < math.inf)
    return float(value)


def positive_each(value: Any) -> float | tuple[float, ...]:
    """One positive number, or a sequence of them."""
    if np.ndim(value) == 0:
        _require(0 < _real(value) < math.inf)
        return float(value)
    _require(len(value) > 0 and all(0 < _real(item) < math.inf for item in value))
    return tuple(float(item) for item in value)


def finite_array(*dimensions: int) -> Callable[[Any], tuple[Any, ...]]:
    def nested(items: Any) -> Any:
        return tuple(map(nested, items)) if isinstance(items, list) else items

    def convert(value: Any) -> tuple[Any, ...]:
        array = np.asarray(value)
        _require(array.dtype.kind in "iuf" and array.ndim in dimensions)
        _require(array.size and np.isfinite(array).all())
        return tuple(nested(array.astype(float).tolist()))

    return convert


def level_or_period(value: Any) -> float | tuple[int, int]:
    if np.ndim(value) == 0:
        _require(math.isfinite(_real(value)))
        return float(value)
    start, stop = map(whole(0), value)
    _require(start < stop)
    return start, stop


def onset_lists(value: Any) -> tuple[int, ...] | tuple[tuple[int, ...], ...]:
    """Bins for all trials, or one list of bins for each."""
    bin_number = whole(0)
    items: list[Any] = [value] if isinstance(value, numbers.Real) else list(value)
    if all(np.ndim(item) == 0 for item in items):
        return tuple(sorted(set(map(bin_number, items))))
    return tuple(tuple(sorted(set(map(bin_number, item)))) for item in items)
