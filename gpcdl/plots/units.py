"""The library counts in bins; the page shows seconds and hertz wherever the bin width is known."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats as Floats
from ..core.counts import is_counts
from ..core.recording import Recording
from ..model.likelihoods import LIKELIHOODS, likelihood_named
from ..solution import Solution


class Scale(NamedTuple):
    """shown = offset + factor × (the library's number), in `unit`."""

    factor: float
    unit: str
    offset: float = 0.0

    def show(self, values: ArrayLike) -> Floats:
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


def holds_counts(recording: Recording, fit: Solution | None) -> bool:
    """Whether the data are drawn as spikes: as the fit takes them, or before there is one, as they look."""
    return is_counts(recording.values) if fit is None else fit._likelihood.for_counts


def is_one_spike_a_bin(fit: Solution) -> bool:
    return bool(fit._likelihood.saturation) and fit._likelihood.draws == 1


def takes_draws(likelihood: str) -> bool:
    """Whether the likelihood of this name needs the setting `n_draws`."""
    return likelihood in LIKELIHOODS and likelihood_named(likelihood, 2).draws == 2


def value_scale(recording: Recording, fit: Solution | None) -> Scale:
    """For the data and the fitted mean. Its `unit` is the whole label of the axis."""
    if not holds_counts(recording, fit):
        return Scale(1.0, f"Value ({recording.unit})" if recording.unit else "Value")
    draws = 1 if fit is None else fit._likelihood.draws
    if recording.bin_width is None:
        return Scale(1 / draws, "Spikes per bin")
    return Scale(1 / (draws * recording.bin_width), "Rate (Hz)")


def duration(recording: Recording, bins: float, digits: int = 3) -> str:
    """Such as "16 ms", or "16 bins" if the bin width is not known."""
    lag = lag_scale(recording, bins)
    return f"{number(bins * lag.factor, digits)} {lag.unit}"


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
