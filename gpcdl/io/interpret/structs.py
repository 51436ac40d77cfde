"""The MATLAB structs of known programs. Each is declared by the fields that it must have."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from ...core.trial_table import Columns
from .. import clues, spacing
from ..items import Index, Item, Samples, Times, listed, times_item
from .stored import Node, Strings, Variable

Fields: TypeAlias = Mapping[str, Node]


def known_items(name: str, fields: Fields) -> list[Item] | None:
    prefix = f"{name}/" if name else ""
    for needed, read in _KNOWN:
        if any(fields.get(field) is None for field in needed):
            continue
        watched = _Watched(fields)
        if items := read(prefix, watched):
            unread = [field for field, node in fields.items() if field in watched.unread and _is_data(node)]
            for item in items if unread else ():
                item.notes += (f"Left out: {listed([prefix + field for field in unread])}.",)
            return items
    return None


class _Watched(Mapping[str, Node]):
    """A struct's fields, and which of them nobody has asked for."""

    def __init__(self, fields: Fields) -> None:
        self._fields, self.unread = fields, set(fields)

    def __getitem__(self, name: str) -> Node:
        self.unread.discard(name)
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


def _is_data(node: Node) -> bool:
    """Single numbers and words are settings."""
    return node.size > 1 if isinstance(node, Variable) else isinstance(node, list | dict) and bool(node)


def _variable(node: Node) -> Variable | None:
    return node if isinstance(node, Variable) and node.size else None


def _number(node: Node, default: float = 0.0) -> float:
    variable = _variable(node)
    return variable.number() if variable else default


def _strings(node: Node) -> list[str]:
    if isinstance(node, list):
        return [text for cell in node for text in _strings(cell) or [""]]
    return list(node.values) if isinstance(node, Strings) else []


def _cells(node: Node) -> list[Variable]:
    cells = node if isinstance(node, list) else []
    return [cell for cell in cells if isinstance(cell, Variable)]


def _trial_info(fields: Fields, n_trials: int) -> Columns:
    info = _variable(fields.get("trialinfo"))
    if info is None or info.shape[0] != n_trials:
        return {}
    columns = info.values().reshape(n_trials, -1).T
    return {f"trialinfo {number}": column for number, column in enumerate(columns, start=1)}


def _fieldtrip_raw(prefix: str, fields: Fields) -> list[Item]:
    """`trial` has channels × samples for each trial, and `time` that trial's own time axis in seconds."""
    trials, clocks = _cells(fields["trial"]), [clock.values() for clock in _cells(fields["time"])]
    if not trials or [trial.shape[-1] for trial in trials] != list(map(len, clocks)):
        return []
    step = spacing.usual_step(np.concatenate([np.diff(clock) for clock in clocks]))
    if step is None or len({trial.shape[0] for trial in trials}) > 1:
        return []
    start = min(float(clock[0]) for clock in clocks)
    check_values((max(clock[-1] for clock in clocks) - start) / step, f"{prefix}time")
    bins = [np.maximum(spacing.places((clock - start) / step), 0) for clock in clocks]
    shape = (len(trials), trials[0].shape[0], 1 + max(int(own.max()) for own in bins))

    def load(index: Index) -> Floats:
        blocks = [np.asarray(trial.load((index[1], slice(None))), float) for trial in trials[index[0]]]
        check_values(len(blocks) * len(blocks[0]) * shape[2], f"{prefix}trial", "Select one channel.")
        placed = [spacing.spread(*pair, shape[2]) for pair in zip(blocks, bins[index[0]], strict=True)]
        return np.stack(placed)[..., index[2]]

    item = Samples(name=f"{prefix}trial", load=load, shape=shape, layout="trials,channels,bins", seconds=1.0)
    item.step, item.start, item.trials = step, start, _trial_info(fields, len(trials))
    item.titles = titles if len(titles := _strings(fields.get("label"))) == shape[1] else ()
    if (samples := _variable(fields.get("sampleinfo"))) and samples.shape == (len(trials), 2):
        firsts = samples.values().reshape(-1, 2)[:, 0]
        item.onsets = (firsts - 1) * step - np.array([clock[0] for clock in clocks])
    return [item]


def _fieldtrip_spikes(prefix: str, fields: Fields) -> list[Item]:
    """For each unit, `time` has its spikes in seconds, and `trial` the trial of each, from 1."""
    times, trials, spans = _cells(fields["time"]), _cells(fields["trial"]), _variable(fields["trialtime"])
    labels = _strings(fields["label"])
    if spans is None or not len(times) == len(trials) == len(labels):
        return []
    extents = spans.values().reshape(-1, 2)
    check_entries(len(extents))
    items: list[Item] = []
    for label, own, numbers in zip(labels, times, trials, strict=True):
        spikes, which = own.values(), numbers.values()
        item = times_item(
            f"{prefix}{label}", [spikes[which == j + 1] for j in range(len(extents))], is_nested=True
        )
        item.key, item.group, item.seconds = label, prefix.rstrip("/"), 1.0
        # Only what every trial observed is kept, so that no trial seems silent where it had ended.
        item.span, item.trials = (extents[:, 0].max(), extents[:, 1].min()), _trial_info(fields, len(extents))
        items.append(item)
    return items


def _spike2_waveform(prefix: str, fields: Fields) -> list[Item]:
    values, interval = _variable(fields["values"]), _number(fields["interval"])
    if values is None or len(values.axes) != 1 or not interval > 0:
        return []
    is_raw = values.stored(2).dtype.kind in "iu" and "scale" in fields
    scale, offset = (_number(fields["scale"], 1), _number(fields.get("offset"))) if is_raw else (1.0, 0.0)

    def load(index: Index) -> Floats:
        return np.asarray(values.squeezed(index).astype(float) * scale + offset)

    item = Samples(name=f"{prefix}values", load=load, shape=values.axes, seconds=1.0)
    item.key, item.unit = ("".join(_strings(fields.get(name))).strip() for name in ("title", "units"))
    if (times := _variable(fields.get("times"))) and times.size == values.size:
        item.stamps = times.part
    else:
        item.step, item.start = interval, _number(fields.get("start"))
    return [item]


def _spike2_marks(prefix: str, fields: Fields) -> list[Item]:
    """Events and markers. Marks that have a waveform are spikes, and their first code is the unit."""
    times, codes = _variable(fields["times"]), _variable(fields.get("codes"))
    if times is None or len(times.axes) > 1:
        return []
    item = replace(times_item(f"{prefix}times", [times.values()]), kind="events", seconds=1.0)
    item.key = "".join(_strings(fields.get("title"))).strip()
    if (level := _variable(fields.get("level"))) and level.size == times.size:
        item.trials = {"level": level.values()}
    if codes is None or codes.shape[0] != times.size:
        return [item]
    first = codes.values().reshape(times.size, -1)[:, 0].astype(np.int64)
    if _variable(fields.get("values")) is None:
        return [replace(item, trials={"code": first})]
    units: list[Times] = [
        replace(
            times_item(f"{item.name}/{code}", [times.values()[first == code]]), seconds=1.0, group=item.name
        )
        for code in np.unique(first).tolist()
    ]
    return list(units)


def _labchart(prefix: str, fields: Fields) -> list[Item]:
    """`data` holds every channel and block end to end, each from its `datastart` to its `dataend`."""
    found = [_variable(fields[name]) for name in ("data", "datastart", "dataend", "samplerate")]
    if found[0] is None or not all(found):
        return []
    data = found[0]
    starts, ends, rates = (one.values().reshape(one.shape[0], -1) for one in found[1:] if one)
    titles, units = _strings(fields.get("titles")), _strings(fields.get("unittext"))
    unit_map = _variable(fields.get("unittextmap"))
    items: list[Item] = []
    for channel, (firsts, lasts) in enumerate(zip(starts.astype(int), ends.astype(int), strict=True)):
        if not (is_recorded := firsts > 0).any():
            continue
        name = prefix + (titles[channel].strip() if channel < len(titles) else f"channel {channel + 1}")
        if len(np.unique(rates[channel][is_recorded])) > 1:
            raise InputError(
                f"The blocks of {name} have different sampling rates. Export them one at a time."
            )
        blocks = [slice(a - 1, b) for a, b in zip(firsts[is_recorded], lasts[is_recorded], strict=True)]
        item = _blocks(name, data, blocks)
        item.step, item.seconds = 1 / float(rates[channel][is_recorded][0]), 1.0
        if unit_map is not None:
            number = int(unit_map.values().reshape(starts.shape)[channel][is_recorded][0])
            item.unit = units[number - 1].strip() if 0 < number <= len(units) else ""
        items.append(item)
    return items


def _blocks(name: str, data: Variable, blocks: list[slice]) -> Samples:
    shape = (len(blocks), int(max(block.stop - block.start for block in blocks)))

    def load(index: Index) -> Floats:
        check_values(float(shape[0]) * shape[1], name)
        array = np.full(shape, np.nan)
        for row, block in zip(array, blocks, strict=True):
            row[: block.stop - block.start] = data.part(block)
        return array[index]

    return Samples(name=name, load=load, shape=shape, layout="trials,bins")


def _eeglab(prefix: str, fields: Fields) -> list[Item]:
    data, rate = _variable(fields["data"]), _number(fields["srate"])
    if data is None or not rate > 0 or len(data.shape) not in (2, 3):
        return []
    layout = "channels,bins" if len(data.shape) == 2 else "channels,bins,trials"
    item = Samples(name=f"{prefix}data", load=data.load, shape=data.shape, layout=layout, seconds=1.0)
    item.step, item.start = 1 / rate, _number(fields["xmin"])
    return [item]


def _cell_explorer(prefix: str, fields: Fields) -> list[Item]:
    """`times` has a cell for each unit, in seconds, and `UID` numbers them. buzcode's are the same."""
    trains, ids = _cells(fields["times"]), _variable(fields["UID"])
    if ids is None or ids.size != len(trains):
        return []
    items: list[Item] = []
    for number, train in zip(ids.values().tolist(), trains, strict=True):
        item = times_item(f"{prefix}times/{number:g}", [train.values()])
        item.key, item.group, item.seconds = f"{number:g}", f"{prefix}times", 1.0
        items.append(item)
    return items


def _tdt_stream(prefix: str, fields: Fields) -> list[Item]:
    data, rate = _variable(fields["data"]), _number(fields["fs"])
    if data is None or not rate > 0 or len(data.axes) not in (1, 2):
        return []
    item = Samples(name=f"{prefix}data", load=data.squeezed, shape=data.axes, seconds=1.0)
    item.layout = "channels,bins" if len(data.axes) == 2 else None
    item.step, item.start = 1 / rate, _number(fields["startTime"])
    return [item]


def _acqknowledge(prefix: str, fields: Fields) -> list[Item]:
    """`data` has a column for each of `labels`, and `isi` is the time between its rows."""
    data, titles, units = _variable(fields["data"]), _strings(fields["labels"]), _strings(fields["units"])
    step = _number(fields["isi"]) * (clues.seconds_in("".join(_strings(fields["isi_units"]))) or 0)
    if data is None or not step > 0 or not data.shape[1:] == (len(titles),) == (len(units),):
        return []

    def load(column: int, index: Index) -> Floats:
        return np.asarray(data.load((index[0], slice(column, column + 1))), dtype=float)[:, 0]

    return [
        Samples(
            name=prefix + title.strip(),
            load=partial(load, column),
            shape=data.shape[:1],
            step=step,
            seconds=1.0,
            unit=unit.strip(),
        )
        for column, (title, unit) in enumerate(zip(titles, units, strict=True))
    ]


_KNOWN: tuple[tuple[tuple[str, ...], Callable[[str, Fields], list[Item]]], ...] = (
    (("time", "trial", "trialtime", "label"), _fieldtrip_spikes),
    (("time", "trial"), _fieldtrip_raw),
    (("values", "interval"), _spike2_waveform),
    (("times", "codes"), _spike2_marks),
    (("times", "resolution"), _spike2_marks),
    (("data", "datastart", "dataend", "samplerate"), _labchart),
    (("data", "srate", "nbchan", "xmin"), _eeglab),
    (("times", "UID"), _cell_explorer),
    (("data", "fs", "startTime", "dform"), _tdt_stream),
    (("data", "isi", "isi_units", "labels", "units"), _acqknowledge),
)
