"""Trials on a time grid."""

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats, frozen
from .counts import is_counts
from .errors import InputError

# The readers, a layer above, add their conversion of other libraries' objects here. It gets the object and
# the bin width, and returns None for an object that it does not know.
CONVERTERS: list[Callable[[object, float | None], "Recording | None"]] = []


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """An immutable copy of the data to fit.

    `values` is (trials, bins) or (trials, channels, bins), and a vector is one trial. NaN means not
    observed; trials of unequal length are padded with it. `bin_width` and `start`, the time of the first
    bin, are in seconds. pandas, neo and pynapple objects bring their own. `unit` names the values' unit, and
    `channels` the channels. `notes` lists what a reader assumed or dropped.

    >>> Recording([[0, 1, 0], [1, 0]], bin_width=0.001).values
    array([[ 0.,  1.,  0.],
           [ 1.,  0., nan]])
    """

    values: Floats
    bin_width: float | None
    start: float
    name: str
    unit: str
    channels: tuple[str, ...]
    notes: tuple[str, ...]

    def __init__(
        self,
        values: Any,
        bin_width: float | None = None,
        *,
        start: float = 0.0,
        name: str = "",
        unit: str = "",
        channels: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> None:
        if bin_width is not None and not (isinstance(bin_width, numbers.Real) and 0 < bin_width < math.inf):
            raise InputError(f"bin_width must be a positive number of seconds, not {bin_width!r}.")
        if (converted := _from_other_library(values, bin_width)) is not None:
            values, bin_width, start = converted.values, converted.bin_width, start or converted.start
            unit, channels = unit or converted.unit, tuple(channels) or converted.channels
            notes = (*converted.notes, *notes)
        vars(self).update(
            values=frozen(_as_trials(values)),
            bin_width=None if bin_width is None else float(bin_width),
            start=float(start),
            name=name,
            unit=unit,
            channels=tuple(map(str, channels)),
            notes=tuple(notes),
        )
        if self.channels and len(self.channels) != self.n_channels:
            raise InputError(f"There are {len(self.channels)} channel names for {self.n_channels} channels.")

    @property
    def n_trials(self) -> int:
        return int(self.values.shape[0])

    @property
    def n_channels(self) -> int:
        return int(self.values.shape[1]) if self.values.ndim == 3 else 1

    @property
    def n_bins(self) -> int:
        return int(self.values.shape[-1])

    @property
    def summary(self) -> str:
        """Such as "274 trials × 800 bins of 10 ms, 4.3 Hz"."""
        counts = [
            (self.n_trials, "trial"),
            *[(self.n_channels, "channel")] * (self.n_channels > 1),
            (self.n_bins, "bin"),
        ]
        text = " × ".join(f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts)
        width = self.bin_width
        if width:
            text += f" of {width * 1000:.4g} ms" if width < 1 else f" of {width:.4g} s"
        if not self.unit and is_counts(self.values):
            mean = float(np.nanmean(self.values))
            return text + (
                f", {float(f'{mean / width:.2g}'):g} Hz" if width else f", {mean:.2g} spikes a bin"
            )
        return text + (f", in {self.unit}" if self.unit else "")

    def with_values(self, values: Any) -> "Recording":
        """The same grid and labels with other values, such as `recording.values[:10]`."""
        return Recording(
            values,
            self.bin_width,
            start=self.start,
            name=self.name,
            unit=self.unit,
            channels=self.channels,
            notes=self.notes,
        )

    def __repr__(self) -> str:
        return f"Recording(shape={self.values.shape}, bin_width={self.bin_width})"


def as_recording(data: Any) -> Recording:
    return data if isinstance(data, Recording) else Recording(data)


def _from_other_library(values: Any, bin_width: float | None) -> Recording | None:
    if isinstance(values, Recording):
        return values
    for convert in CONVERTERS:
        if (recording := convert(values, bin_width)) is not None:
            return recording
    return None


def _as_trials(values: Any) -> Floats:
    array = _as_floats(values)
    if array.ndim == 1 or (array.ndim == 2 and array.shape[1] == 1):
        array = array.reshape(1, -1)
    if array.ndim not in (2, 3):
        raise InputError(
            f"The data have {array.ndim} dimensions. "
            "Give (bins,), (trials, bins) or (trials, channels, bins)."
        )
    if array.size == 0:
        raise InputError(f"The data are empty: their shape is {array.shape}. Give at least one trial.")
    if np.isinf(array).any():
        raise InputError("The data hold infinite values. Replace them with NaN, which means not observed.")
    return array


def _as_floats(values: Any) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, _as_floats(values.data))
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise InputError("The data must be numbers, not text. To open a file, use gpcdl.read(path).")
    try:
        is_list = isinstance(values, list | tuple) or (np.ndim(values) == 1 and values.dtype == object)
        if is_list and len(values) and np.ndim(values[0]):
            return _padded([_as_floats(trial) for trial in values])
        if np.iscomplexobj(values):
            raise InputError("The data are complex. Give their real part or their magnitude.")
        return np.array(values, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The data must be an array of numbers: {error}.") from error


def _padded(trials: list[Floats]) -> Floats:
    if len({trial.shape[:-1] for trial in trials}) > 1:
        raise InputError("The trials have different numbers of channels. Give each the same channels.")
    array = np.full((len(trials), *trials[0].shape[:-1], max(t.shape[-1] for t in trials)), np.nan)
    for row, trial in zip(array, trials, strict=True):
        row[..., : trial.shape[-1]] = trial
    return array
