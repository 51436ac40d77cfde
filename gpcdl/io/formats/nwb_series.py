"""NWB's time series: samples, the times of events, and intracellular sweeps."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from .. import spacing
from ..interpret.stored import Variable
from ..interpret.sweeps import as_trials
from ..items import Index, Item, Refused, Samples, Times
from . import hdf5, nwb_tables
from .nwb_tables import Group

_EVENT_TYPES = ("AnnotationSeries", "IntervalSeries", "SpikeEventSeries", "Events", "LabeledEvents", "TTLs")
_PEEK = 10_000
_MOST_LABELLED = 1_000_000


def series(group: Group) -> list[Item]:
    data, stamps = group.arrays.get("data"), group.arrays.get("timestamps")
    if stamps and _lists_events(group, data):
        return [_events(group, stamps)]
    if data is None or not data.size:
        return []
    if not 1 <= len(data.shape) <= 2:
        return [Refused(name=group.name, problem=f"{group.name} has {len(data.shape)} axes, as a movie has.")]
    item = _samples(group, data)
    n_samples = item.shape[str(item.layout or "bins").split(",").index("bins")]
    if stamps is None:
        rate = float(group.members["starting_time"].attrs.get("rate", 0))
        item.step, item.start = 1 / rate if rate > 0 else None, group.arrays["starting_time"].number()
        item.main = n_samples > 1
    elif stamps.size != n_samples:
        problem = f"{group.name} has {n_samples:,} samples but {stamps.size:,} timestamps. Write it again."
        return [Refused(name=group.name, problem=problem)]
    else:
        item.stamps = lambda part: stamps.load((part,))
        item.main = spacing.even_step(spacing.finite(stamps.values(_PEEK))) is not None
        item.is_held = hdf5.attribute(group.members["data"], "continuity") == "step"
        item.alignments = (item.name,) * (not item.main)
    return [_as_sweep(item, group) if "Clamp" in group.kind else item]


def _lists_events(group: Group, data: Variable | None) -> bool:
    if data is None or group.kind in _EVENT_TYPES or len(data.shape) > 2:
        return True
    continuity = hdf5.attribute(group.members["data"], "continuity")
    if continuity:
        return continuity == "instantaneous"
    is_in_events = hdf5.attribute(group.node.parent, "neurodata_type") == "BehavioralEvents"
    return is_in_events or (data.size <= _MOST_LABELLED and spacing.n_levels(data.values()) <= 1)


def _events(group: Group, stamps: Variable) -> Times:
    rows: slice | Bools = slice(None)
    labels = group.columns(stamps.size) if stamps.size <= _MOST_LABELLED else {}
    if group.kind == "IntervalSeries":
        # It lists both ends: positive where one starts.
        rows = group.arrays["data"].values() > 0

    def load() -> list[Floats]:
        return [stamps.values()[rows]]

    size = stamps.size if isinstance(rows, slice) else int(np.count_nonzero(rows))
    item = Times(name=group.name, kind="events", load=load, size=size, seconds=1.0)
    if "data" in labels and len(np.unique(labels["data"])) > 1:
        item.trials = {group.name.rpartition("/")[2]: labels["data"][rows]}
    return item


def _samples(group: Group, data: Variable) -> Samples:
    attributes = group.members["data"].attrs
    gain, offset = float(attributes.get("conversion", 1)), float(attributes.get("offset", 0))
    gains = group.arrays.get("channel_conversion")

    def converted(index: Index) -> Floats:
        scale = np.asarray(gains.load(index[1:] or (slice(None),)), dtype=float) if gains else 1.0
        return np.asarray(np.asarray(data.load(index), dtype=float) * (gain * scale) + offset)

    item = Samples(name=group.name, load=converted, shape=data.shape, seconds=1.0)
    unit = hdf5.attribute(group.members["data"], "unit")
    item.unit, item.layout = unit, "bins,channels" if len(data.shape) == 2 else None
    if len(data.shape) == 1:
        return item
    rois, stamps = group.arrays.get("rois"), group.arrays.get("timestamps")
    n_channels = next(
        (group.arrays[name].size for name in ("rois", "electrodes") if name in group.arrays), None
    )
    if n_channels == data.shape[0] != data.shape[1] or (
        stamps and stamps.size == data.shape[1] != data.shape[0]
    ):
        reason = (
            f"{'rois' if rois else 'electrodes'} has {n_channels} entries"
            if n_channels
            else "its timestamps say so"
        )
        item.layout = "channels,bins"
        item.notes = (
            f"{item.name} is stored with time second, against the schema: {reason}. It was turned.",
        )
    if rois and rois.size in data.shape:
        _name_rois(item, group, rois.stored().astype(np.int64).tolist())
    return item


def _name_rois(item: Samples, group: Group, rows: Sequence[int]) -> None:
    """`rois` holds rows of the segmentation's table, whose `id` names them."""
    item.holds_cells, item.titles = True, [str(row) for row in rows]
    if reference := group.members["rois"].attrs.get("table"):
        node = group.node.file[reference]
        table = Group(group.path, node.name, node, *hdf5.members_of(node))
        ids = table.arrays["id"].stored().tolist()
        labels = nwb_tables.verdicts(table, len(ids))
        item.titles = [str(ids[row]) for row in rows]
        item.part_labels = [labels[row] for row in rows] if any(labels) else ()


def _as_sweep(item: Samples, group: Group) -> Samples:
    """Sweeps belong together if they are of one kind, from one electrode, at one rate."""
    link = group.node.get("electrode", getlink=True)
    electrode = getattr(link, "path", "").rpartition("/")[2]
    if item.step and len(item.shape) == 1:
        item.sweeps = f"{group.name.rpartition('/')[0]}/{group.kind}\n{electrode}\n{1 / item.step:g} Hz"
        number, stimulus = (
            group.node.attrs.get("sweep_number"),
            hdf5.attribute(group.node, "stimulus_description"),
        )
        item.trials = {"stimulus": np.array([stimulus])}
        item.trials |= {} if number is None else {"id": np.array([int(number)])}
    return item


def sweep_sets(items: Sequence[Item]) -> list[Samples]:
    """An item for each set of sweeps, with a trial for each. The sweeps themselves are no longer main."""
    sets: dict[str, list[Samples]] = defaultdict(list)
    for item in items:
        if isinstance(item, Samples) and item.sweeps:
            sets[item.sweeps].append(item)
    found = []
    for key, sweeps in sets.items():
        if len(sweeps) == 1:
            continue
        kind, *details = key.split("\n")
        alike = [other.split("\n")[1:] for other in sets if other.startswith(f"{kind}\n")]
        telling = [own for at, own in enumerate(details) if len({other[at] for other in alike}) > 1]
        sweeps.sort(key=lambda sweep: (sweep.start, sweep.trials.get("id", np.zeros(1)).item()))
        found.append(replace(as_trials("/".join([kind, *telling]), sweeps), main=True))
        for sweep in sweeps:
            sweep.main, sweep.group = False, found[-1].name
    return found
