"""`read`: from a file, or an object of another library, to a `Recording`."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.arrays import Floats
from ..core.counts import is_counts
from ..core.errors import InputError
from ..core.recording import CONVERTERS, Recording
from ..core.trial_table import Columns
from . import clues
from .formats import objects
from .grid import binning, sampling
from .grid.cutting import Cuts, Options, period, positive, unit_of_time
from .items import Item, Samples, Times, times_item
from .scan import scan

_MOST_LISTED = 8
_OBJECT_BIN_WIDTH = 0.001


def read(
    path: Any,
    select: Any = None,
    *,
    bin_width: float | None = None,
    time_unit: str | float | None = None,
    align: Any = None,
    window: Sequence[float] | None = None,
    trial_length: float | None = None,
    crop: Sequence[float] | None = None,
    layout: str | None = None,
) -> Recording:
    """Read one series from a file, a Kilosort folder, or a pandas, neo or pynapple object.

    `select` is a name from `describe`, a unit's id, or a row's number. A list of them, or "all", gives
    channels. `time_unit` is the unit of the file's times: "s", "ms", "us", or a sampling rate in Hz. All else
    is in seconds. `align`, a name in the file or a list of times, cuts a trial of `window` around each;
    `trial_length` cuts a long series into equal trials; `crop` keeps one period. `layout` says what the axes
    are, such as "bins,trials". Where the file leaves doubt, the `InputError` names the option to give.
    """
    name, items = items_in(path)
    notes: list[str] = []
    seconds, rate = unit_of_time(time_unit)
    if layout is not None and not isinstance(layout, str):
        raise InputError(f"layout must name the axes, as 'trials,bins' does, not {layout!r}.")
    with limits.reading(name):
        onsets, events = _alignment(items, align, seconds, notes)
        options = Options(
            positive("bin_width", bin_width),
            seconds,
            rate,
            onsets,
            period("window", window),
            positive("trial_length", trial_length),
            period("crop", crop),
            layout and layout.replace(" ", "").lower(),
        )
        chosen, options = _chosen(name, items, select, options, notes)
        title = name if len(items) == 1 and chosen == items else f"{name}: {_listed(chosen, 3)}"
        return _assembled(title, chosen, options, events, notes)


def items_in(source: Any) -> tuple[str, list[Item]]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        return path.name or str(path), scan(path)
    if objects.library_of(source):
        return type(source).__name__, objects.items(source)
    raise InputError(
        f"Give a path, or a pandas, neo or pynapple object, not {type(source).__name__}. "
        "For an array, use Recording."
    )


def _from_object(source: object, bin_width: float | None) -> Recording | None:
    """With no way to ask, every unit becomes a channel, and spikes get bins of 1 ms."""
    if not objects.library_of(source):
        return None
    items = [item for item in objects.items(source) if item.main and item.kind != "events"]
    is_default = bin_width is None and any(isinstance(item, Times) for item in items)
    recording = read(
        source, "all" if len(items) > 1 else None, bin_width=_OBJECT_BIN_WIDTH if is_default else bin_width
    )
    if is_default:
        vars(recording)["notes"] += ("Spikes were counted in bins of 1 ms. Give bin_width to change that.",)
    return recording


CONVERTERS.append(_from_object)


def _listed(items: Sequence[Item], most: int = _MOST_LISTED) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(item.name for item in items[:most]) + more


def _matches(items: list[Item], wanted: Any) -> list[Item]:
    text = f"{wanted:.15g}" if isinstance(wanted, float) else str(wanted)

    def plain(name: str) -> str:
        return "/" + re.sub(r"[./(){}\s]+", "/", name.lower()).strip("/").removeprefix("intervals/")

    tests = (
        lambda item: item.name == text,
        lambda item: item.key == text,
        lambda item: item.group == text,
        lambda item: plain(item.name) == plain(text),
        lambda item: not text.isdecimal() and plain(item.name).endswith(plain(text)),
    )
    return next((found for test in tests if (found := list(filter(test, items)))), [])


def _chosen(
    name: str, items: list[Item], select: Any, options: Options, notes: list[str]
) -> tuple[list[Item], Options]:
    series = [item for item in items if item.kind != "events"] or items
    main = [item for item in series if item.main] or series
    if select is None or (isinstance(select, str) and select == "all" and not _matches(items, select)):
        if select is None and len(main) > 1:
            raise InputError(
                f"{name} holds {len(main)} series: {_listed(main)}. Give select, with one of them."
            )
        if select and len(main) == 1 and isinstance(main[0], Samples) and not options.layout:
            axes = sampling.layout_for(main[0], None, [])
            layout = ",".join(axes) if "channels" in axes else ",".join(axes).replace("trials", "channels")
            options = replace(options, layout=layout)
        return main, options
    several = isinstance(select, list | tuple | range | np.ndarray)
    chosen: list[Item] = []
    is_part = False
    for wanted in select if several else [select]:
        if found := _matches(items, wanted):
            if len(found) > 1 and found[0].group != wanted:
                raise InputError(f"{wanted!r} could be any of {_listed(found)}. Give select a full name.")
            chosen += found
        else:
            chosen.append(_part(name, items, main, str(wanted), options, notes))
            is_part = True
    if not chosen:
        raise InputError("select is an empty list. Name at least one series.")
    return chosen, replace(options, layout=None) if is_part else options


def _part(
    name: str, items: list[Item], main: list[Item], wanted: str, options: Options, notes: list[str]
) -> Item:
    """One row, column or train of an item: "F[75]", a column's title, or a bare number."""
    numbered = re.fullmatch(r"(?:(.*)\[(\d+)\]|(\d+))", wanted)
    owners = (_matches(items, numbered[1]) if numbered[1] else main) if numbered else []
    place = int(numbered[2] or numbered[3]) if numbered else 0
    for item in items:
        if isinstance(item, Samples) and wanted in item.titles:
            owners, place = [item], list(item.titles).index(wanted)
    owner = owners[0] if len(owners) == 1 else None
    if isinstance(owner, Samples) and len(owner.shape) > 1:
        return sampling.one_part(owner, sampling.layout_for(owner, options.layout, []), place)
    if isinstance(owner, Times) and owner.is_nested and place < owner.n_trains:
        return times_item(f"{owner.name}[{place}]", [owner.load()[place]], seconds=owner.seconds)
    raise InputError(f"{name} holds nothing called {wanted!r}. Give select one of {_listed(items)}.")


def _alignment(
    items: list[Item], align: Any, seconds: float | None, notes: list[str]
) -> tuple[Floats | None, Columns]:
    if align is None:
        return None, {}
    if not isinstance(align, str):
        try:
            times = np.array(align, dtype=float).squeeze()
        except (TypeError, ValueError):
            times = np.empty(0)
        if times.ndim > 1 or not times.size:
            raise InputError("align must be a name in the file, or a list of times in seconds.")
        return np.atleast_1d(times), {}
    found = _matches(items, align) or _matches(items, f"{align}/start_time")
    found = found[:1] if found and found[0].group == align and found[0].kind == "events" else found
    if len(found) != 1 or (isinstance(found[0], Samples) and len(found[0].shape) > 1):
        events = [item for item in items if item.kind == "events"]
        choices = f"one of {_listed(events)}, or " if events else ""
        raise InputError(f"There are no event times called {align!r}. Give align {choices}times in seconds.")
    events = [found[0] if isinstance(found[0], Times) else _as_times(found[0])]
    assert isinstance(events[0], Times)
    notes += events[0].notes
    # Events are too far apart to betray their unit, so the spikes beside them speak for them.
    spikes = [
        item for item in items if isinstance(item, Times) and item.kind == "spikes" and not item.seconds
    ]
    if seconds is None and spikes and clues.must_be_seconds([np.asarray(t, float) for t in spikes[0].load()]):
        seconds = 1.0
    return np.concatenate(
        binning.in_seconds([events[0]], None if events[0].seconds else seconds, notes)[0]
    ), events[0].trials


def _as_times(item: Any) -> Times:
    return times_item(item.name, [item.load((slice(None),))])


def _assembled(
    title: str, chosen: list[Item], options: Options, events: Columns, notes: list[str]
) -> Recording:
    chosen = [_as_asked(item, options, notes) for item in chosen]
    notes = [note for item in chosen for note in item.notes] + notes
    trains = [item for item in chosen if isinstance(item, Times)]
    arrays = [item for item in chosen if isinstance(item, Samples)]
    if trains and arrays:
        raise InputError("select mixes spike times with samples. Select one kind.")
    labels: Sequence[str] = [item.key or item.name for item in chosen]
    if trains:
        if options.layout not in (None, *binning.LAYOUTS):
            raise InputError(
                f"{trains[0].name} holds spike times. Give layout: {' or '.join(map(repr, binning.LAYOUTS))}."
            )
        (values, cuts), width, unit = binning.binned(trains, options, notes), options.bin_width, ""
    else:
        parts = [sampling.sampled(item, options, notes) for item in arrays]
        if len({(len(own), own.shape[-1], width) for own, width, _ in parts}) > 1:
            raise InputError(
                "The chosen series differ in length or rate, so they cannot be channels. Select one."
            )
        limits.check_values(sum(part[0].size for part in parts), title, "Select fewer series.")
        values = np.concatenate([part[0] for part in parts], axis=1) if len(parts) > 1 else parts[0][0]
        (_, width, cuts), unit = parts[0], arrays[0].unit
        labels = arrays[0].titles if len(arrays) == 1 else labels
    channels = labels if len(labels) == values.shape[1] > 1 else ()
    # A single bin keeps its channel axis, or its trials would be taken for a column of samples.
    values = values[:, 0] if values.shape[1] == 1 and values.shape[2] > 1 else values
    return Recording(
        values,
        width,
        start=cuts.origin,
        name=title,
        unit=unit,
        channels=channels,
        notes=dict.fromkeys(notes),
        trials=_trial_table(chosen[0].trials, events, cuts),
    )


def _trial_table(own: Columns, events: Columns, cuts: Cuts) -> Columns:
    n_sources = int(cuts.sources.max()) + 1
    fits = all(len(column) >= n_sources > 1 for column in own.values())
    table = {name: column[cuts.sources] for name, column in own.items() if fits}
    if cuts.events is not None:
        table |= {"id": cuts.events} if n_sources == 1 else {}
        table |= {name: column[cuts.events] for name, column in events.items()}
    if n_sources == 1 and (cuts.events is not None or len(cuts.starts) > 1):
        table["onset"] = cuts.starts - cuts.origin
    return table


def _as_asked(item: Item, options: Options, notes: list[str]) -> Item:
    """A plain vector may be samples or times. Its values suggest which, and the options overrule them."""
    if isinstance(item, Times) and options.layout == "bins" and not item.is_nested:
        values = np.ravel(item.load()[0])
        return Samples(name=item.name, load=values.__getitem__, shape=values.shape)
    if isinstance(item, Samples) and len(item.shape) == 1 and not (item.step or item.stamps or item.layout):
        # A unit of time means nothing to samples that have no times.
        has_unit = options.seconds and not options.rate and options.layout is None
        if options.layout == "times" or (has_unit and not is_counts(item.load((slice(100_000),)))):
            notes += [f"{item.name} was taken as unsorted spike times, since time_unit was given."] * bool(
                has_unit
            )
            return _as_times(item)
    return item
