"""The times that `align` asks for, and whether `time_unit` is theirs, the series', or both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.trial_table import Columns
from . import selecting, spacing
from .contents import Contents
from .grid import binning, markers
from .grid.cutting import Alignment, Options, TimeUnit
from .grid.sampling import Series
from .items import Item, Samples, Times, listed

# How much worse one unit for both must place the events in the data before two units are believed.
_FAR_WORSE = 0.02


def offered(items: Sequence[Item]) -> tuple[str, ...]:
    """The names that `align` is known to take."""
    names = [item.name for item in items if item.kind == "events" and item.is_listed]
    return (*names, *(name for item in items if isinstance(item, Samples) for name in item.alignments))


def aligned(
    contents: Contents, align: str | ArrayLike, series: Sequence[Item], options: Options, notes: list[str]
) -> Options:
    if not isinstance(align, str):
        return replace(options, align=Alignment(_given_times(align)))
    item, which = _named(contents, align)
    if isinstance(item, Samples):
        if item.stamps is not None and not item.codes and _marks_its_own_times(item):
            stamps, values = np.asarray(item.stamps(slice(None)), dtype=float), item.block()
            own: Columns = {item.name.rpartition("/")[2]: values}
            item = Times(
                name=item.name, load=lambda: [stamps], size=len(stamps), seconds=item.seconds, trials=own
            )
        elif item.step or item.stamps or item.alignments or len(item.shape) > 1 or _is_a_line(item):
            line = Series.of(item, replace(options, layout=None), [])
            return replace(options, align=markers.alignment(line, which, notes))
        else:
            item = selecting.as_times(item)
    assert isinstance(item, Times)
    notes += item.notes
    trains = item.trains()
    times = np.concatenate(trains)
    seconds, unit = _units(item, times, series, options, notes)
    sources = np.repeat(np.arange(len(trains)), list(map(len, trains))) if item.is_nested else None
    labels = {title: cells for title, cells in item.trials.items() if len(cells) == len(times)}
    return replace(options, time_unit=unit, align=Alignment(times * seconds, labels, sources))


def _marks_its_own_times(item: Samples) -> bool:
    """A series that has a value only when something happens."""
    assert item.stamps is not None
    return len(item.shape) == 1 and not spacing.even_step(np.asarray(item.stamps(slice(10_000)), dtype=float))


def _is_a_line(item: Samples) -> bool:
    return item.n_values > 10 and not spacing.are_distinct(item.block())


def _given_times(align: ArrayLike) -> Floats:
    try:
        times = np.array(align, dtype=float).squeeze()
    except (TypeError, ValueError):
        times = np.empty(0)
    if times.ndim > 1 or not times.size:
        raise InputError("align must be a name in the file, or a list of times in seconds.")
    return np.atleast_1d(times)


def _named(contents: Contents, align: str) -> tuple[Times | Samples, str]:
    """The item, and what follows its name, as in "TTL/falling"."""
    items = [item for item in contents.items if isinstance(item, Times | Samples)]
    cuts = [at for at, mark in enumerate(align) if mark == "/"]
    for name, which in [(align, ""), *((align[:at], align[at + 1 :]) for at in reversed(cuts))]:
        found = selecting.matches(items, name) or selecting.matches(items, f"{name}/start_time")
        found = found[:1] if found and found[0].group == name and found[0].kind == "events" else found
        found = found or list(filter(None, [selecting.part_named(contents, [], name, None)]))
        item = found[0] if len(found) == 1 else None
        if (isinstance(item, Times) and not which) or (isinstance(item, Samples) and _is_one_line(item)):
            return item, which
    names = offered(items)
    choices = f"one of {listed(names)}, or " if names else ""
    raise InputError(f"There are no event times called {align!r}. Give align {choices}times in seconds.")


def _is_one_line(item: Samples) -> bool:
    return len(item.shape) == 1 or bool(item.alignments) or (item.layout == "trials,bins" and bool(item.step))


def _units(
    events: Times, times: Floats, series: Sequence[Item], options: Options, notes: list[str]
) -> tuple[float, TimeUnit | None]:
    """The seconds in the events' unit, and the `time_unit` that is left for the series.

    It goes to whichever has no unit in the file. If that leaves a choice, the events must fall in the data.
    """
    given, own = options.time_unit, events.seconds
    if given is None:
        return own or _inferred(events, times, series, options, notes), None
    is_settled = all(item.seconds for item in series)
    choices: list[tuple[float, TimeUnit | None]]
    if own:
        choices = [(given.seconds, given), (own, given)] if is_settled else [(own, given)]
    elif is_settled:
        choices = [(given.seconds, None), (given.seconds, given)]
    else:
        choices = [(given.seconds, given), (given.seconds, None), (1.0, given)]
    scores = [
        _coverage(times * seconds, _extent(series, replace(options, time_unit=unit)))
        for seconds, unit in choices
    ]
    best = 0 if scores[0] >= _FAR_WORSE * max(scores) else int(np.argmax(scores))
    seconds, unit = choices[best]
    if best and unit is None:
        notes.append(
            f"time_unit was taken to be that of {events.name} alone, which then falls within the data."
        )
    elif best and not own and seconds != given.seconds:
        notes.append(f"{events.name} was taken to be in seconds: by time_unit it would not span the data.")
    return seconds, unit


def _inferred(
    events: Times, times: Floats, series: Sequence[Item], options: Options, notes: list[str]
) -> float:
    """Events are too far apart to betray their unit, so the series beside them speaks for them."""
    first = series[0]
    seconds = first.seconds or 1.0
    is_ticks = isinstance(first, Samples) and spacing.is_whole(times) and seconds == 1
    if not is_ticks and _coverage(times * seconds, _extent(series, options)) > _FAR_WORSE:
        notes.append(f"{events.name} was taken to share the unit of time of {first.name}.")
        return seconds
    return binning.units_of_time([events], [[times]], None, notes)[0]


def _extent(series: Sequence[Item], options: Options) -> tuple[float, float] | None:
    """Where the first of the series has data, in seconds, if these options can say."""
    first = series[0]
    try:
        if isinstance(first, Samples):
            clock = Series.of(first, options, []).clock
            return clock.extent if clock.is_known else None
        trains = [item for item in series if isinstance(item, Times)]
        loaded = [item.trains() for item in trains]
        seconds = binning.units_of_time(trains, loaded, options.time_unit, [])[0]
    except InputError:
        return None
    times = spacing.finite(np.concatenate([train for own in loaded for train in own])) * seconds
    return (min(float(times.min()), 0.0), float(times.max())) if len(times) else None


def _coverage(times: Floats, extent: tuple[float, float] | None) -> float:
    """The share of the events that are in the data, times how far into the data they reach."""
    times = spacing.finite(times)
    if extent is None or not len(times) or extent[1] <= extent[0]:
        return 0.0
    positions = (times - extent[0]) / (extent[1] - extent[0])
    inside = positions[(positions > -0.1) & (positions < 1.1)]
    return float(len(inside) / len(times) * inside.max(initial=0))
