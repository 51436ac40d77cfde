"""The settings and the chosen data set, as a link and as Python."""

import json
import math
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlencode

import gpcdl
from gpcdl.plots.columns import settings_of

from . import datasets
from .session import State

_LONGEST_VALUE = 1500
# These are the page's own, or the widget library's.
_OTHERS = ("data", "trials", "theme", "token", "utm_source")


class Request(NamedTuple):
    data: str | None
    changes: dict[str, object]
    trials: int | None
    ignored: list[str]


def parse(query: Mapping[str, str]) -> Request:
    """Each value is checked alone, so that a bad one does not cost the rest. None of them is ever a path."""
    changes: dict[str, object] = {}
    ignored = []
    for name, value in query.items():
        try:
            if name not in _OTHERS:
                changes[name] = gpcdl.Settings.parse(name, value)
        except gpcdl.InputError:
            ignored.append(name)
    data = query.get("data")
    if data is not None and data != datasets.FILE and data not in datasets.titles():
        data = None
        ignored.append("data")
    trials = query.get("trials")
    if trials is not None and not (trials.isdecimal() and len(trials) < 9 and int(trials)):
        trials = None
        ignored.append("trials")
    return Request(data, changes, int(trials) if trials else None, ignored)


def setting_text(value: object) -> str:
    """What `Settings.parse` reads back as `value`."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return json.dumps(value, separators=(",", ":"))
    if value is None:
        return "none"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def fits_in_a_link(value: object) -> bool:
    return len(setting_text(value)) <= _LONGEST_VALUE


def query_of(state: State) -> str:
    dataset, recording = state.dataset, state.recording
    if dataset is None or recording is None:
        return ""
    pairs = {"data": dataset.name}
    if recording.n_trials != dataset.recording.n_trials:
        pairs["trials"] = str(recording.n_trials)
    usual = dataset.usual_settings.as_dict()
    for name, value in state.settings.as_dict().items():
        if value != usual[name] and fits_in_a_link(value):
            pairs[name] = setting_text(value)
    return urlencode(pairs)


def python_for(state: State) -> str:
    """Code that gives the fit on screen."""
    dataset, frame = state.dataset, state.frame
    if dataset is None or frame is None:
        return "# There is no fit yet."
    fit = frame.fit
    lines = ["import gpcdl", dataset.source]
    if (count := fit.recording.n_trials) != dataset.recording.n_trials:
        lines += [
            "recording = gpcdl.Recording(",
            f"    recording.values[:{count}],",
            "    recording.bin_width,",
            "    start=recording.start,",
            "    unit=recording.unit,",
            f"    trials=recording.trials[:{count}],",
            ")",
        ]
    settings = settings_of(fit).as_dict(changed_only=True) | (
        {} if frame.final else {"max_iter": fit.iteration}
    )
    shown = {name: 'float("inf")' if value == math.inf else repr(value) for name, value in settings.items()}
    arguments = "".join(f"    {name}={value},\n" for name, value in shown.items())
    return "\n".join([*lines, f"fit = gpcdl.fit(\n    recording,\n{arguments})\n"])
