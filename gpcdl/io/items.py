"""What a reader finds in a file: trains of times, and arrays of samples. Both load only when asked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Floats
from ..core.trial_table import Columns

Index: TypeAlias = tuple[slice, ...]
Stored: TypeAlias = NDArray[np.generic]
Load: TypeAlias = Callable[[Index], ArrayLike]
Stamps: TypeAlias = Callable[[slice], ArrayLike]


@dataclass(eq=False, kw_only=True)
class Item:
    """One thing in a file."""

    name: str
    kind: str
    key: str = ""  # a shorter name, such as a unit's id
    group: str = ""
    main: bool = True  # what a user most likely wants
    is_listed: bool = True  # if not, it is found only by its name
    is_alternative: bool = False  # another reading of other items' data
    is_variable: bool = False  # from a file that does not say which of its arrays are the data
    seconds: float | None = None  # the length of the file's unit of time, if the file says
    unit_hint: float | None = None  # a rate in the file that may be this item's
    notes: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)  # what a sorter or a curator said of it
    trials: Columns = field(default_factory=dict)  # a row for each of its trials or events
    whole: "Samples | None" = None  # the matrix that it was taken from, which `layout` can ask for instead

    @property
    def n_values(self) -> int:
        return 0


@dataclass(eq=False, kw_only=True)
class Times(Item):
    """`load` gives one array of times, or if `is_nested` one for each trial."""

    kind: str = "spikes"
    load: Callable[[], Sequence[ArrayLike]]
    size: int
    n_trains: int = 1
    is_nested: bool = False
    peer: "Times | None" = None  # the busiest unit beside it, which best shows their unit of time
    span: tuple[float, float] | None = None
    observed: Callable[[], Floats] | None = None  # (start, stop) rows outside which nothing was recorded

    @property
    def n_values(self) -> int:
        return self.size

    def trains(self) -> list[Floats]:
        return [_exact(np.ravel(train)) for train in self.load()]


@dataclass(eq=False, kw_only=True)
class Samples(Item):
    """`load` takes a slice for each axis of `shape`. `layout` names the axes, if the file settles them.

    Its clock is either `step` and `start`, in seconds, or `stamps`, in the file's unit of time, or unknown.
    """

    kind: str = "samples"
    load: Load
    shape: tuple[int, ...]
    layout: str | None = None
    step: float | None = None
    start: float = 0.0
    stamps: Stamps | None = None
    counts_frames: bool = False  # the stamps number the samples
    is_held: bool = False  # each value lasts until the next
    onsets: Floats | None = None  # when each trial began, in the unit of its clock
    invalid: Floats | None = None  # (start, stop) rows to mask, in seconds
    quiet_from: float | None = None  # when the commands at the start of each sweep are over
    unit: str = ""
    titles: Sequence[str] = ()  # of the parts that `select` can pick
    part_labels: Sequence[Mapping[str, str]] = ()
    holds_cells: bool = False
    sweeps: str = ""  # the set of sweeps that it is, or is one of
    alignments: tuple[str, ...] = ()  # names by which it is offered as a marker
    codes: Sequence[str] = ()  # the words that a marker's values from 1 stand for

    @property
    def n_values(self) -> int:
        return math.prod(self.shape)

    def block(self, index: Index | None = None) -> Floats:
        return np.asarray(self.load(index or (slice(None),) * len(self.shape)), dtype=float)


@dataclass(eq=False, kw_only=True)
class Refused(Item):
    """Something that is in the file but cannot be read, with the reason. The rest of the file still can."""

    problem: str
    kind: str = "table"
    main: bool = False
    is_listed: bool = False


def times_item(name: str, trains: Sequence[ArrayLike], *, is_nested: bool = False) -> Times:
    """For times that are already in memory."""
    size = sum(int(np.size(train)) for train in trains)
    return Times(name=name, load=lambda: trains, size=size, n_trains=len(trains), is_nested=is_nested)


def samples_item(name: str, array: Stored, layout: str | None = None) -> Samples:
    return Samples(name=name, load=array.__getitem__, shape=tuple(array.shape), layout=layout)


def even_stamps(start: float, step: float, count: int) -> Stamps:
    def stamps(part: slice) -> Floats:
        return start + step * np.arange(*part.indices(count), dtype=float)

    return stamps


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _exact(train: Stored) -> Floats:
    times = np.asarray(train, dtype=float)
    if train.dtype != np.float32:
        return times
    # Single precision can put a spike just below the edge that it was on.
    return np.asarray(times + 0.5 * np.spacing(np.abs(times).astype(np.float32)).astype(float))
