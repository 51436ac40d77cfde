"""pandas, neo and pynapple objects. They are known by their classes' names, so that nothing is imported."""

from typing import Any

import numpy as np

from ...core.errors import InputError
from .. import clues
from ..interpret import tables
from ..items import Item, Samples, samples_item, times_item

_LIBRARIES = ("pandas", "neo", "pynapple")


def library_of(value: Any) -> str | None:
    sample = value[0] if isinstance(value, list | tuple) and value else value
    names = (kind.__module__.partition(".")[0] for kind in type(sample).__mro__)
    library = next((name for name in names if name in _LIBRARIES), None)
    return None if library == "pandas" and sample is not value else library


def items(value: Any) -> list[Item]:
    readers = {"pandas": _pandas, "neo": _neo, "pynapple": _pynapple}
    return readers[library_of(value) or ""](value)


def _pandas(value: Any) -> list[Item]:
    import pandas as pd

    frame = value if isinstance(value, pd.DataFrame) else pd.Series(value).to_frame()
    index, name = frame.index, "table"
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and len(index):
        since = index - index[0] if isinstance(index, pd.DatetimeIndex) else index
        frame = frame.set_axis(pd.Index(since.total_seconds(), name="time (s)"))
    elif index.dtype.kind == "f" and index.name is None:
        frame = frame.rename_axis("time")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif (
        isinstance(frame.columns, pd.RangeIndex)
        and frame.size
        and frame.dtypes.map(lambda t: t.kind in "biuf").all()
    ):
        array = frame.to_numpy(float, na_value=np.nan)
        return [samples_item(name, array, layout="bins,trials" if array.shape[1] == 1 else "trials,bins")]
    numbers, texts, header = np.full(frame.shape, np.nan), {}, [str(title) for title in frame.columns]
    for at in range(frame.shape[1]):
        column = frame.iloc[:, at].infer_objects()
        if column.dtype.kind == "m":
            column, header[at] = column.dt.total_seconds(), f"{header[at]} (s)"
        if column.dtype.kind in "biuf":
            numbers[:, at] = column.to_numpy(float, na_value=np.nan)
        else:
            texts[at] = column.to_numpy(str)
    return tables.interpret(name, header, numbers, texts)


def _neo(value: Any) -> list[Item]:
    kind = type(value).__name__
    if kind in ("Block", "Segment"):
        segments = value.segments if kind == "Block" else [value]
        by_place = [
            same
            for field in ("analogsignals", "spiketrains")
            for same in zip(*(getattr(segment, field) for segment in segments), strict=False)
        ]
        return [_neo_trials(list(same), f"{place}") for place, same in enumerate(by_place)]
    return [
        _neo_trials(
            list(value) if isinstance(value, list | tuple) or kind == "SpikeTrainList" else [value], "0"
        )
    ]


def _neo_trials(trials: list[Any], key: str) -> Item:
    def seconds(quantity: Any) -> Any:
        return quantity.rescale("s").magnitude

    first, kinds = trials[0], {type(trial).__name__ for trial in trials}
    name = str(getattr(first, "name", None) or f"{type(first).__name__}/{key}")
    if kinds == {"SpikeTrain"}:
        # Trials that were cut from one recording each count from their own start.
        is_aligned = len({float(seconds(trial.t_start)) for trial in trials}) == 1
        origins = [0.0 if is_aligned else float(seconds(trial.t_start)) for trial in trials]
        stop = min(float(seconds(trial.t_stop)) - at for trial, at in zip(trials, origins, strict=True))
        trains = [seconds(trial.times) - at for trial, at in zip(trials, origins, strict=True)]
        span = (float(seconds(first.t_start)) - origins[0], stop)
        return times_item(name, trains, key=key, seconds=1.0, span=span, is_nested=len(trials) > 1)
    if (
        kinds != {"AnalogSignal"}
        or len({(t.shape[1], float(seconds(t.sampling_period))) for t in trials}) > 1
    ):
        raise InputError(
            f"Give neo SpikeTrains, or AnalogSignals with one rate, not {', '.join(sorted(kinds))}."
        )
    array = np.full((len(trials), first.shape[1], max(map(len, trials))), np.nan)
    for row, trial in zip(array, trials, strict=True):
        row[:, : len(trial)] = trial.rescale(first.units).magnitude.T
    array, layout = (array[:, 0], "trials,bins") if first.shape[1] == 1 else (array, "trials,channels,bins")
    step, start = float(seconds(first.sampling_period)), float(seconds(first.t_start))
    unit = first.dimensionality.string
    return samples_item(name, array, key=key, layout=layout, step=step, start=start, seconds=1.0, unit=unit)


def _pynapple(value: Any) -> list[Item]:
    kind = type(value).__name__
    if kind in ("Ts", "TsGroup"):
        periods = np.asarray(value.time_support.values, dtype=float)
        # pynapple's periods include their ends, where ours do not.
        periods = periods + np.array([0, 1e-6])
        span = (float(periods.min()), float(periods.max())) if len(periods) else None
        trains = dict(value.items()) if kind == "TsGroup" else {0: value}
        details: dict[str, Any] = {
            "seconds": 1.0,
            "observed": (lambda: periods) if len(periods) > 1 else None,
        }
        if span and not any(len(train) and train.t[-1] > span[1] - 2e-6 for train in trains.values()):
            details["span"] = span
        return [
            times_item(f"units/{key}", [train.t], key=str(key), group="units", **details)
            for key, train in trains.items()
        ]
    if kind not in ("Tsd", "TsdFrame"):
        raise InputError(f"Give a pynapple Ts, TsGroup, Tsd or TsdFrame, not a {kind}.")
    if not clues.even_step(value.t):
        raise InputError(f"The {kind} is not evenly sampled. Resample it first, as bin_average does.")
    item: Samples = samples_item(kind, np.asarray(value.values), stamps=lambda: value.t, seconds=1.0)
    if kind == "TsdFrame":
        item.layout, item.titles = "bins,channels", [str(column) for column in value.columns]
    return [item]
