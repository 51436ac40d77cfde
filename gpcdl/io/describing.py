"""`describe`: what a file holds, and a first proposal for reading each thing."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..core import limits
from ..core.arrays import Floats
from . import clues
from .grid import binning, sampling
from .items import Item, Samples, Times
from .reading import items_in

_MOST_PROPOSED_VALUES = 20_000_000
_BIN_WIDTHS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Entry:
    """One thing in a file. `kind` is "spikes", "samples" or "events", and `main` marks the likely ones.

    `alignments` are the names in the file that `align` takes.
    """

    name: str
    kind: str
    detail: str
    group: str
    main: bool
    alignments: tuple[str, ...]
    _item: Item = field(repr=False)
    _events: tuple[Times, ...] = field(repr=False)

    @property
    def layouts(self) -> tuple[str, ...]:
        """What `layout` may be."""
        if isinstance(self._item, Samples):
            return sampling.LAYOUTS[len(self._item.shape)]
        return binning.LAYOUTS if getattr(self._item, "is_nested", False) else ("times", "bins")

    @property
    def parts(self) -> tuple[str, ...]:
        """Names that select one row or channel of a matrix."""
        item = self._item
        if not isinstance(item, Samples):
            return ()
        with limits.reading(self.name):
            axis = sampling.part_axis(sampling.likely_layout(item)[0].split(","))
        count = 0 if axis is None or item.shape[axis] == 1 else min(item.shape[axis], limits.MOST_ENTRIES)
        is_named = len(set(item.titles)) == count and all(item.titles)
        return tuple(item.titles[at] if is_named else f"{item.name}[{at}]" for at in range(count))

    @property
    def holds_cells(self) -> bool:
        """Whether its `parts` are cells, and not trials or electrodes."""
        item = self._item
        return isinstance(item, Samples) and (bool(item.part_labels) or clues.names_cells(item.name))

    @property
    def labels(self) -> dict[str, dict[str, str]]:
        """What a sorter or a curator said, under this entry's `name` or under each of its `parts`."""
        item = self._item
        own = {self.name: dict(item.labels)} if item.labels else {}
        if isinstance(item, Samples) and item.part_labels:
            own |= {part: dict(labels) for part, labels in zip(self.parts, item.part_labels, strict=False)}
        return own

    @property
    def options(self) -> dict[str, Any]:
        """Arguments with which `read` opens this entry."""
        return {"select": self.name} | self._proposal[0]

    @property
    def guessed(self) -> tuple[str, ...]:
        """Those of `options` that the file does not settle."""
        return self._proposal[1]

    @cached_property
    def _proposal(self) -> tuple[dict[str, Any], tuple[str, ...]]:
        with limits.reading(self.name):
            item = self._item
            options = _for_samples(item) if isinstance(item, Samples) else _for_times(item, self._events)
        return options, tuple(name for name in ("time_unit", "layout") if name in options)


def describe(path: Any) -> list[Entry]:
    """List what a file or a Kilosort folder holds. Each entry's `name` is one that `read` can select."""
    items = items_in(path)[1]
    events = tuple(item for item in items if isinstance(item, Times) and item.kind == "events")
    names = tuple(item.name for item in events)
    entries = [
        Entry(i.name, i.kind, _detail(i), i.group, i.main and i.kind != "events", names, i, events)
        for i in items
    ]
    return sorted(entries, key=lambda entry: not entry.main)


def _detail(item: Item) -> str:
    if isinstance(item, Times):
        trials = f" in {item.n_trains:,} trials" if item.is_nested else ""
        return f"{item.size:,} {'spikes' if item.kind == 'spikes' else 'times'}{trials}"
    assert isinstance(item, Samples)
    rate = f" at {1 / (item.step * item.seconds):g} Hz" if item.step and item.seconds else ""
    return (
        " × ".join(f"{n:,}" for n in item.shape) + f" values{rate}" + (f", {item.unit}" if item.unit else "")
    )


def _for_samples(item: Samples) -> dict[str, Any]:
    layout, is_clear = sampling.likely_layout(item)
    options: dict[str, Any] = {} if is_clear else {"layout": layout}
    if not item.layout and len(item.shape) == 2 and clues.names_cells(item.name):
        options["layout"] = layout.replace("trials", "channels")
    if item.stamps and not item.seconds and (clues.even_step(item.stamps()) or 0) >= 1:
        options["time_unit"] = "ms"
    if item.step and item.seconds and (share := _MOST_PROPOSED_VALUES / math.prod(item.shape)) < 0.1:
        length = item.shape[layout.split(",").index("bins")] * item.step * share
        options["crop"] = (item.start, item.start + float(f"{length:.1g}"))
    return options


def _for_times(item: Any, events: tuple[Times, ...]) -> dict[str, Any]:
    trains = [np.asarray(train, dtype=float).ravel() for train in item.load()]
    trains = [np.sort(train[np.isfinite(train)]) for train in trains]
    options: dict[str, Any] = {}
    seconds = item.seconds or 1.0
    if not item.seconds and not clues.must_be_seconds(trains):
        unit = options["time_unit"] = item.unit_hint or _likely_unit(trains)
        seconds = clues.SECONDS[unit] if isinstance(unit, str) else 1 / unit
    duration = seconds * max((float(np.ptp(train)) for train in trains if len(train)), default=1.0)
    if item.is_nested and binning.follow_one_another(trains):
        options["layout"], duration = "times", math.inf
    onsets = next((one for one in events if one.size >= 4 and one is not item and not item.is_nested), None)
    if onsets is not None:
        times = np.concatenate(onsets.load()).astype(float) * (onsets.seconds or seconds)
        if len(gaps := np.diff(np.unique(times[np.isfinite(times)]))):
            duration = float(f"{min(np.median(gaps), 10):.2g}")
            options |= {"align": onsets.name, "window": (0.0, duration)}
    width = next((width for width in _BIN_WIDTHS if duration / width <= 1000), 0.01)
    return options | {"bin_width": min(width, 0.01)}


def _likely_unit(trains: list[Floats]) -> str:
    """The unit that makes the firing rate nearest to 10 Hz."""
    intervals = np.concatenate([np.empty(0), *map(np.diff, trains)])
    usual = float(np.median(intervals)) if len(intervals) else 1.0
    return min(clues.SECONDS, key=lambda unit: abs(math.log(max(usual, 1e-9) * clues.SECONDS[unit] / 0.1)))
