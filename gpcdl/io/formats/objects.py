"""pandas, neo and pynapple objects. They are known by their classes' names, so that nothing is imported."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..items import Item, samples_item, times_item
from ..table import Found
from . import frames

if TYPE_CHECKING:
    import neo
    import pynapple as nap
    import quantities as pq

_LIBRARIES = ("pandas", "neo", "pynapple")


def library_of(value: object) -> str | None:
    sample = value[0] if isinstance(value, list | tuple) and value else value
    names = (kind.__module__.partition(".")[0] for kind in type(sample).__mro__)
    library = next((name for name in names if name in _LIBRARIES), None)
    return None if library == "pandas" and sample is not value else library


def found_in(value: object) -> Sequence[Found]:
    readers = {"pandas": _pandas, "neo": _neo, "pynapple": _pynapple}
    return readers[library_of(value) or ""](value)


def _pandas(value: object) -> Sequence[Found]:
    import pandas as pd

    frame = value if isinstance(value, pd.DataFrame) else pd.Series(value).to_frame()
    has_index = any(frame.index.names) or frame.index.dtype.kind in "fmM"
    is_numeric = frame.size and all(kind.kind in "biuf" for kind in frame.dtypes)
    if isinstance(frame.columns, pd.RangeIndex) and is_numeric and not has_index:
        array = frame.to_numpy(float, na_value=np.nan)
        return [samples_item("table", array, "bins,trials" if array.shape[1] == 1 else "trials,bins")]
    return [frames.table_of("table", frame)]


def _neo(value: object) -> Sequence[Found]:
    kind = type(value).__name__
    if kind in ("Block", "Segment"):
        segments = cast("neo.Block", value).segments if kind == "Block" else [value]
        by_place = [
            same
            for field in ("analogsignals", "spiketrains")
            for same in zip(*(getattr(segment, field) for segment in segments), strict=False)
        ]
        return [_neo_trials(list(same), f"{place}") for place, same in enumerate(by_place)]
    is_list = isinstance(value, list | tuple) or kind == "SpikeTrainList"
    return [_neo_trials(list(cast("Sequence[object]", value)) if is_list else [value], "0")]


def _seconds(quantity: "pq.Quantity") -> Floats:
    return np.asarray(quantity.rescale("s").magnitude, dtype=float)


def _neo_trials(trials: "list[neo.SpikeTrain | neo.AnalogSignal]", key: str) -> Item:
    first, kinds = trials[0], {type(trial).__name__ for trial in trials}
    name = str(getattr(first, "name", None) or f"{type(first).__name__}/{key}")
    if kinds not in ({"SpikeTrain"}, {"AnalogSignal"}) or (
        kinds == {"AnalogSignal"}
        and len({(t.shape[1], float(_seconds(t.sampling_period))) for t in trials}) > 1
    ):
        raise InputError(
            f"Give neo SpikeTrains, or AnalogSignals with one rate, not {', '.join(sorted(kinds))}."
        )
    # Trials that were cut from one recording each count from their own start.
    starts = np.array([float(_seconds(trial.t_start)) for trial in trials])
    origins = starts if np.ptp(starts) else np.zeros(len(trials))
    start = float(starts[0] - origins[0])
    if kinds == {"SpikeTrain"}:
        stop = min(float(_seconds(trial.t_stop)) - at for trial, at in zip(trials, origins, strict=True))
        trains = [_seconds(trial.times) - at for trial, at in zip(trials, origins, strict=True)]
        item = times_item(name, trains, is_nested=len(trials) > 1)
        table = {"onset": origins} if np.ptp(starts) else {}
        return replace(item, key=key, seconds=1.0, span=(start, stop), trials=table)
    array = np.full((len(trials), first.shape[1], max(map(len, trials))), np.nan)
    for row, trial in zip(array, trials, strict=True):
        row[:, : len(trial)] = trial.rescale(first.units).magnitude.T
    array, layout = (array[:, 0], "trials,bins") if first.shape[1] == 1 else (array, "trials,channels,bins")
    signal = replace(
        samples_item(name, array, layout), key=key, unit=first.dimensionality.string, seconds=1.0
    )
    signal.step, signal.start = float(_seconds(first.sampling_period)), start
    signal.onsets = origins if np.ptp(starts) else None
    return signal


def _pynapple(value: object) -> Sequence[Found]:
    kind = type(value).__name__
    if kind in ("Ts", "TsGroup"):
        return _pynapple_trains(cast("nap.TsGroup", value), is_group=kind == "TsGroup")
    if kind not in ("Tsd", "TsdFrame"):
        raise InputError(f"Give a pynapple Ts, TsGroup, Tsd or TsdFrame, not a {kind}.")
    series = cast("nap.TsdFrame", value)
    item = replace(samples_item(kind, np.asarray(series.values)), stamps=series.t.__getitem__, seconds=1.0)
    if kind == "TsdFrame":
        item.layout, item.titles = "bins,channels", [str(column) for column in series.columns]
    return [item]


def _pynapple_trains(value: "nap.TsGroup", *, is_group: bool) -> list[Item]:
    # pynapple's periods include their ends, where ours do not.
    periods = np.asarray(value.time_support.values, dtype=float) + np.array([0, 1e-6])
    span = (float(periods.min()), float(periods.max())) if len(periods) else None
    trains = dict(value.items()) if is_group else {0: value}
    if span and any(len(train) and train.t[-1] > span[1] - 2e-6 for train in trains.values()):
        span = None
    observed = (lambda: periods) if len(periods) > 1 else None
    return [
        replace(
            times_item(f"units/{key}", [train.t]),
            key=str(key),
            group="units",
            seconds=1.0,
            span=span,
            observed=observed,
        )
        for key, train in trains.items()
    ]
