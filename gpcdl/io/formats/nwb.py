"""Neurodata Without Borders 2, read through h5py so that only the chosen series is touched."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_entries
from .. import clues
from ..items import Item, Samples, Times, times_item
from . import hdf5

_SKIPPED = ("specifications", "general")
_EVENT_TYPES = ("AnnotationSeries", "IntervalSeries", "SpikeEventSeries", "Events", "LabeledEvents", "TTLs")
_Load = Callable[[tuple[slice, ...]], Any]


def items(path: Path) -> list[Item]:
    found: list[Item] = []
    with hdf5.opened(path) as file:
        tree = list(hdf5.groups(file, _SKIPPED))
        invalid = next((members for name, _, members in tree if name == "intervals/invalid_times"), None)
        gaps = np.zeros((0, 2))
        if invalid:
            gaps = np.stack(
                [hdf5.loader(path, invalid[name])(()) for name in ("start_time", "stop_time")], axis=1
            )
        for name, group, members in tree:
            numeric = {part: node for part, node in members.items() if hdf5.is_numeric(node)}
            loaders = {part: hdf5.loader(path, node) for part, node in numeric.items()}
            if {"spike_times", "spike_times_index", "id"} <= set(numeric):
                found += _units(name, loaders, gaps)
            elif "colnames" in group.attrs and {"start_time", "timestamp"} & set(numeric):
                table = {
                    part: node.asstr(errors="replace")[()].astype(str)
                    if node.dtype.kind != "f" and part not in numeric
                    else node[()]
                    for part, node in members.items()
                    if getattr(node, "shape", None) == members["id"].shape
                    and (part in numeric or hdf5.is_text(node))
                    and not part.endswith("_index")
                    and f"{part}_index" not in members
                }
                for item in _table_columns(name.removeprefix("intervals/"), numeric, loaders):
                    item.trials = {} if f"{item.name.rpartition('/')[2]}_index" in members else table
                    found.append(item)
            elif {"timestamps", "starting_time"} & set(numeric):
                found += _series(name, hdf5.text(group.attrs.get("neurodata_type", "")), numeric, loaders)
    has_units = any(item.kind == "spikes" for item in found)
    for item in found:
        item.main = item.kind == ("spikes" if has_units else "samples")
    return sorted(found, key=lambda item: not item.main)


def _units(table: str, columns: dict[str, _Load], gaps: Floats) -> Iterator[Item]:
    ids, ends = columns["id"](()), columns["spike_times_index"](()).astype(np.int64)
    check_entries(len(ids))
    observed_ends = (
        columns["obs_intervals_index"](()).astype(np.int64) if "obs_intervals_index" in columns else None
    )
    for row, key in enumerate(ids):
        part = slice(ends[row - 1] if row else 0, ends[row])
        item = Times(
            name=f"{table}/{key}",
            key=str(key),
            group=table,
            load=partial(lambda part: [columns["spike_times"]((part,))], part),
            size=int(part.stop - part.start),
            seconds=1.0,
        )
        own = (
            None if observed_ends is None else slice(observed_ends[row - 1] if row else 0, observed_ends[row])
        )
        if own is not None or len(gaps):
            item.observed = partial(_observed, columns.get("obs_intervals"), own, gaps)
        yield item


def _observed(load: _Load | None, rows: slice | None, gaps: Floats) -> Floats:
    periods = load((rows,)).tolist() if load and rows and rows.stop > rows.start else [[-np.inf, np.inf]]
    for start, stop in gaps:
        halves = (half for a, b in periods for half in ((a, min(b, start)), (max(a, stop), b)))
        periods = [(a, b) for a, b in halves if a < b]
    return np.array(periods, dtype=float).reshape(-1, 2)


def _table_columns(table: str, nodes: dict[str, Any], columns: dict[str, _Load]) -> Iterator[Item]:
    starts = columns["start_time" if "start_time" in columns else "timestamp"](())
    for name in sorted(nodes, key=lambda name: name != "start_time"):
        is_ragged = f"{name}_index" in nodes
        if (
            nodes[name].dtype.kind != "f"
            or nodes[name].ndim != 1
            or not (is_ragged or len(nodes[name]) == len(starts))
        ):
            continue
        times, origins = columns[name](()), starts
        if is_ragged:
            origins = np.repeat(starts, np.diff(columns[f"{name}_index"](()).astype(np.int64), prepend=0))
        known, notes = np.isfinite(times + origins), tuple[str, ...]()
        # Absolute times keep pace with their trials. Times within a trial stay near zero.
        if known.any() and np.median(np.abs(times[known])) < np.median(np.abs(times - origins)[known]):
            times, notes = (
                times + origins,
                (f"{table}/{name} counts from each trial's start, which was added.",),
            )
        yield times_item(f"{table}/{name}", [times], kind="events", group=table, seconds=1.0, notes=notes)


def _series(name: str, kind: str, nodes: dict[str, Any], columns: dict[str, _Load]) -> Iterator[Item]:
    data, stamps = nodes.get("data"), columns.get("timestamps")
    if stamps and (data is None or kind in _EVENT_TYPES or not clues.even_step(stamps((slice(10_000),)))):

        def load() -> list[Any]:
            # An interval series lists both ends: positive where one starts.
            return [stamps(())[columns["data"](()) > 0] if kind == "IntervalSeries" else stamps(())]

        yield Times(name=name, kind="events", load=load, size=nodes["timestamps"].size, seconds=1.0)
        return
    if data is None or not 1 <= data.ndim <= 2 or not data.size:
        return
    gain, offset = float(data.attrs.get("conversion", 1)), float(data.attrs.get("offset", 0))

    def converted(index: tuple[slice, ...]) -> Any:
        scale = columns["channel_conversion"](index[1:]) if "channel_conversion" in columns else 1.0
        return columns["data"](index) * (gain * np.asarray(scale, dtype=float)) + offset

    layout, unit = "bins,channels" if data.ndim == 2 else None, hdf5.text(data.attrs.get("unit", ""))
    item = Samples(name=name, load=converted, shape=data.shape, layout=layout, seconds=1.0, unit=unit)
    if stamps:
        item.stamps = partial(stamps, ())
    else:
        item.step, item.start = (
            1 / float(nodes["starting_time"].attrs["rate"]),
            float(columns["starting_time"](())),
        )
    yield item
