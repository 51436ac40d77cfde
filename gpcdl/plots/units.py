"""The library counts in bins; the page shows seconds and hertz wherever the bin width is known."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats as Floats
from ..core.recording import Recording


class Scale(NamedTuple):
    """shown = offset + factor × (the library's number), in `unit`."""

    factor: float
    unit: str
    offset: float = 0.0

    def show(self, values: object) -> Floats:
        return np.asarray(self.offset + self.factor * np.asarray(values, dtype=float))

    def undo(self, shown: float) -> float:
        return (shown - self.offset) / self.factor


def time_scale(recording: Recording) -> Scale:
    width = recording.bin_width
    return Scale(1.0, "bins") if width is None else Scale(width, "s", recording.start)


def lag_scale(recording: Recording, length: float) -> Scale:
    width = recording.bin_width
    if width is None:
        return Scale(1.0, "bins")
    return Scale(width * 1000, "ms") if width * length < 2 else Scale(width, "s")


def frequency_scale(recording: Recording) -> Scale:
    width = recording.bin_width
    return Scale(1.0, "cycles per bin") if width is None else Scale(1 / width, "Hz")


def number(value: float, digits: int = 3) -> str:
    """A short number for people.

    >>> number(1234.5), number(0.00012), number(float("inf"))
    ('1230', '0.00012', '∞')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return f"{float(f'{value:.{digits}g}'):g}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")
