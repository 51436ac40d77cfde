"""What a reader finds in a file: trains of times, and arrays of samples. Both load only when asked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.trial_table import Columns


@dataclass(eq=False, kw_only=True)
class Item:
    """`kind` is "spikes", "events" or "samples". `main` items are those that a user most likely wants.

    `key` is a unit's id. `seconds` is the length of the file's unit of time, if the file says. `labels` are
    what a sorter or a curator said of it. `trials` has a row for each of its trials or events.
    """

    name: str
    kind: str
    key: str = ""
    group: str = ""
    main: bool = True
    seconds: float | None = None
    notes: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    trials: Columns = field(default_factory=dict)


@dataclass(eq=False, kw_only=True)
class Times(Item):
    """`load` gives one array of times, or if `is_nested` one for each trial. `size` counts the times.

    `observed` gives the (start, stop) rows outside which nothing was recorded.
    """

    kind: str = "spikes"
    load: Callable[[], Sequence[Any]]
    size: int
    n_trains: int = 1
    is_nested: bool = False
    span: tuple[float, float] | None = None
    observed: Callable[[], Floats] | None = None
    unit_hint: str | float | None = None


@dataclass(eq=False, kw_only=True)
class Samples(Item):
    """`load` takes a slice for each axis of `shape`. `layout` names the axes, if the file settles them.

    `step` and `start` are in the file's unit of time. `stamps` gives each sample's time, if they are listed.
    `titles` names the rows that are not time, and `part_labels` has the `labels` of each.
    """

    kind: str = "samples"
    load: Callable[[tuple[slice, ...]], Any]
    shape: tuple[int, ...]
    layout: str | None = None
    step: float | None = None
    start: float = 0.0
    stamps: Callable[[], Floats] | None = None
    unit: str = ""
    titles: Sequence[str] = ()
    part_labels: Sequence[Mapping[str, str]] = ()


def times_item(name: str, trains: Sequence[Any], **details: Any) -> Times:
    """For times that are already in memory."""
    size = sum(np.size(train) for train in trains)
    return Times(name=name, load=lambda: trains, size=size, n_trains=len(trains), **details)


def samples_item(name: str, array: Any, **details: Any) -> Samples:
    return Samples(name=name, load=array.__getitem__, shape=tuple(array.shape), **details)
