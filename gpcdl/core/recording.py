"""Trials on a time grid."""

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, frozen
from .counts import is_counts
from .errors import InputError
from .trial_table import Cell, Columns, GivenTrials, as_columns, as_lists

if TYPE_CHECKING:
    import pandas as pd

# The readers, a layer above, add their conversion of other libraries' objects here. It gets the object and
# the bin width, and returns None for an object that it does not know.
CONVERTERS: list[Callable[[object, float | None], "Recording | None"]] = []


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """An immutable copy of the data to fit.

    `values` is (trials, bins) or (trials, channels, bins), and a vector is one trial. NaN means not
    observed; trials of unequal length are padded with it. `bin_width` and `start`, the time of the first
    bin, are in seconds. pandas, neo and pynapple objects bring their own. `unit` names the values' unit, and
    `channels` the channels. `notes` lists what a reader assumed or dropped. `trials`, a DataFrame or a dict
    of columns, has a row for each trial: its `id`, its `onset` in seconds, and any labels.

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
        values: object,
        bin_width: float | None = None,
        *,
        start: float = 0.0,
        name: str = "",
        unit: str = "",
        channels: Iterable[str] = (),
        notes: Iterable[str] = (),
        trials: "GivenTrials | None" = None,
    ) -> None:
        if bin_width is not None and not (isinstance(bin_width, numbers.Real) and 0 < bin_width < math.inf):
            raise InputError(f"bin_width must be a positive number of seconds, not {bin_width!r}.")
        if (converted := _from_other_library(values, bin_width)) is not None:
            values, bin_width, start = converted.values, converted.bin_width, start or converted.start
            unit, channels = unit or converted.unit, tuple(channels) or converted.channels
            notes = (*converted.notes, *notes)
            trials = trial_columns(converted) if trials is None else trials
        vars(self).update(
            values=frozen(_as_trials(values)),
            bin_width=None if bin_width is None else float(bin_width),
            start=float(start),
            name=name,
            unit=unit,
            channels=tuple(map(str, channels)),
            notes=tuple(notes),
        )
        vars(self)["_trials"] = as_columns(trials, self.n_trials)
        if self.channels and len(self.channels) != self.n_channels:
            raise InputError(f"There are {len(self.channels)} channel names for {self.n_channels} channels.")

    @property
    def trials(self) -> "pd.DataFrame":
        """A row for each trial: its `id`, its `onset` and its labels.

        `onset` is when the trial's time zero fell in the session, in seconds, or NaN if that is not known.
        Changing this table does not change the recording.
        """
        import pandas as pd

        return pd.DataFrame(trial_columns(self), copy=True)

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

    def with_values(self, values: object) -> "Recording":
        """The same grid and labels with other values, such as `recording.values[:10]`.

        The table of `trials` is kept if their number is unchanged.
        """
        recording = _on_the_grid_of(self, values, None)
        if recording.n_trials == self.n_trials:
            vars(recording)["_trials"] = trial_columns(self)
        return recording

    def __repr__(self) -> str:
        return f"Recording(shape={self.values.shape}, bin_width={self.bin_width})"


def as_recording(data: object) -> Recording:
    return data if isinstance(data, Recording) else Recording(data)


def trial_columns(recording: Recording) -> Columns:
    """`recording.trials` as read-only arrays, with no need for pandas."""
    return dict(vars(recording)["_trials"])


def plain_trials(recording: Recording) -> dict[str, list[Cell]]:
    """`recording.trials` as lists that JSON can hold, and that `Recording(trials=...)` takes back."""
    return as_lists(trial_columns(recording))


def take_trials(recording: Recording, which: ArrayLike | slice) -> Recording:
    """Some of the trials, by number, mask or slice, with their rows of the table."""
    rows = np.arange(recording.n_trials)[which if isinstance(which, slice) else np.atleast_1d(which)]
    columns = {name: column[rows] for name, column in trial_columns(recording).items()}
    return _on_the_grid_of(recording, recording.values[rows], columns)


def _on_the_grid_of(recording: Recording, values: object, trials: Columns | None) -> Recording:
    return Recording(
        values,
        recording.bin_width,
        start=recording.start,
        name=recording.name,
        unit=recording.unit,
        channels=recording.channels,
        notes=recording.notes,
        trials=trials,
    )


def _from_other_library(values: object, bin_width: float | None) -> Recording | None:
    if isinstance(values, Recording):
        return values
    for convert in CONVERTERS:
        if (recording := convert(values, bin_width)) is not None:
            return recording
    return None


def _as_trials(values: object) -> Floats:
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


def _as_floats(values: object) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, _as_floats(values.data))
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise InputError("The data must be numbers, not text. To open a file, use gpcdl.read(path).")
    try:
        rows = values if isinstance(values, list | tuple) else np.asarray(values)
        is_list = not isinstance(rows, np.ndarray) or (rows.ndim == 1 and rows.dtype == object)
        if is_list and len(rows) and np.ndim(rows[0]):
            return _padded([_as_floats(trial) for trial in rows])
        if np.iscomplexobj(rows):
            raise InputError("The data are complex. Give their real part or their magnitude.")
        return np.array(rows, dtype=np.float64, order="C")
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
