"""What names and values say about the meaning of an array."""

import re
from typing import Any

import numpy as np

from ..core.arrays import Floats

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_UNIT_WORDS = {
    1.0: ("s", "sec", "secs", "second", "seconds"),
    1e-3: ("ms", "msec", "msecs", "millisecond", "milliseconds"),
    1e-6: ("us", "µs", "μs", "usec", "microsecond", "microseconds"),
    60.0: ("min", "mins", "minute", "minutes"),
}
_TIME = {"t", "ts", "time", "times", "timestamp", "timestamps", "spiketime", "spiketimes", "latency", "zeit"}
_UNIT = {"unit", "units", "neuron", "neurons", "cluster", "clusters", "cell", "cells", "clu", "unitid", "roi"}
_TRIAL = {"trial", "trials", "sweep", "sweeps", "repeat", "repetition", "rep", "trialid", "epoch"}
_EVENT = {
    "stim",
    "stimulus",
    "stimuli",
    "onset",
    "onsets",
    "cue",
    "event",
    "events",
    "start",
    "starts",
    "stop",
}
_RATE = {"fs", "sr", "srate", "sfreq", "samplerate", "samplingrate", "samplingfrequency", "framerate", "fps"}


def words(name: str) -> list[str]:
    """The words of the last part of a name, however they are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\((\w+)/\w+\)", "", name).rpartition("/")[2])
    return re.findall(r"[^\W\d_]+", spaced.lower())


def seconds_in(name: str) -> float | None:
    """The unit of time that a name such as "Time (ms)" ends in."""
    found = words(name)
    return next((size for size, names in _UNIT_WORDS.items() if found and found[-1] in names), None)


def names_time(name: str) -> bool:
    found = words(name)
    is_unit_alone = len(found) == 1 and len(found[0]) > 1 and seconds_in(name) is not None
    is_timed = names_spikes(name) and seconds_in(name) is not None
    return is_unit_alone or is_timed or bool(_TIME & set(found))


def names_spikes(name: str) -> bool:
    return any(word.startswith(("spik", "spk")) for word in words(name))


def names_unit(name: str) -> bool:
    return bool(_UNIT & set(words(name))) and not names_time(name)


def names_channel(name: str) -> bool:
    return names_unit(name) or bool({"channel", "chan", "ch", "electrode"} & set(words(name)))


def names_cells(name: str) -> bool:
    """Whether a matrix of this name has a row for each cell, as imaging programs name theirs."""
    imaging = {"f", "fneu", "spks", "dff", "df", "neural", "rois", "cells", "neurons", "calcium", "units"}
    return bool(imaging & set(words(name))) and not _TRIAL & set(words(name))


def names_trial(name: str) -> bool:
    found = set(words(name))
    return bool(_TRIAL & found) and found <= _TRIAL | {
        "id",
        "ids",
        "n",
        "no",
        "nr",
        "num",
        "number",
        "index",
        "idx",
    }


def names_events(name: str) -> bool:
    found = set(words(name))
    return bool((_EVENT | _TRIAL) & found) and not names_spikes(name) and not names_trial(name)


def names_rate(name: str) -> bool:
    return "".join(word for word in words(name) if word != "hz") in _RATE


def value_unit(name: str) -> str:
    """The "mV" of "Voltage (mV)"."""
    found = re.search(r"[(\[]([^()\[\]]{1,12})[)\]]\s*$", name)
    return found[1] if found else ""


def is_whole(values: Any) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == np.round(finite)).all())


def rises(values: Any) -> bool:
    """Whether these look like times: distinct, and sorted but for a few."""
    steps = np.diff(np.asarray(values[np.isfinite(values)], dtype=float))
    if not len(steps) or (steps >= 0).all():
        return not len(steps) or bool((steps > 0).mean() >= 0.5)
    # A trace that decays or ramps also moves one way most of the time, but it gets nowhere.
    return bool((steps > 0).mean() > 0.9 and steps.sum() > 0.5 * np.abs(steps).sum())


def even_step(values: Any) -> float | None:
    """The step of times on an even grid, allowing for rounding and for missing samples."""
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    steps = np.diff(np.asarray(values, dtype=float))
    usual = float(np.median(steps))
    if not usual > 0 or steps.min() < 0.45 * usual or np.mean(np.abs(steps / usual - 1) < 0.35) < 0.9:
        return None
    ordinary = steps < 1.55 * usual
    return float(f"{steps[ordinary].mean():.10g}")


def exact_step(values: Any) -> float | None:
    """Like `even_step`, with no room for doubt: at least three values, and no gap."""
    step = even_step(values) if len(values) > 2 else None
    return step if step and np.abs(np.diff(np.asarray(values, float)) / step - 1).max() < 0.05 else None


def must_be_seconds(trains: list[Floats]) -> bool:
    """In any smaller unit, these times would mean a neuron that fires at over 2 kHz."""
    times = np.concatenate([np.empty(0), *trains])
    times = times[np.isfinite(times)]
    if not times.size or is_whole(times):
        return not times.any()
    intervals = np.concatenate([np.diff(np.unique(train[np.isfinite(train)])) for train in trains])
    return bool(np.abs(times).max() < 5 or (intervals.size and np.quantile(intervals, 0.1) < 0.5))
