"""The settings and the chosen data set, as a link and as Python."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode

import gpcdl

from . import datasets
from .session import State

_LONGEST_VALUE = 1500
# These are the page's own, or the widget library's.
_OTHERS = ("data", "trials", "theme", "token", "utm_source")


class Request(NamedTuple):
    data: str | None
    changes: dict[str, Any]
    trials: int | None
    ignored: list[str]


def parse(query: Mapping[str, str]) -> Request:
    """Each value is checked alone, so that a bad one does not cost the rest. None of them is ever a path."""
    changes, ignored = {}, []
    for name, value in query.items():
        try:
            if name not in _OTHERS:
                changes[name] = gpcdl.Settings.parse(name, value)
        except gpcdl.InputError:
            ignored.append(name)
    data, trials = query.get("data"), query.get("trials")
    if data is not None and data not in datasets.titles():
        data, ignored = None, [*ignored, "data"]
    if trials is not None and not (trials.isdecimal() and len(trials) < 9 and int(trials)):
        trials, ignored = None, [*ignored, "trials"]
    return Request(data, changes, int(trials) if trials else None, ignored)


def setting_text(value: Any) -> str:
    """What `Settings.parse` reads back as `value`."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return json.dumps(value, separators=(",", ":"))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).lower()


def query_of(state: State) -> str:
    dataset = state.dataset
    usual = gpcdl.Settings(**dataset.settings).as_dict()
    pairs = {} if dataset.name == datasets.FILE else {"data": dataset.name}
    if state.recording is not dataset.recording:
        pairs["trials"] = str(state.recording.n_trials)
    pairs |= {
        name: setting_text(value) for name, value in state.settings.as_dict().items() if value != usual[name]
    }
    return urlencode({name: value for name, value in pairs.items() if len(value) <= _LONGEST_VALUE})


def python_for(state: State) -> str:
    """Code that gives the fit on screen."""
    fit = state.fit
    if fit is None:
        return "# There is no fit yet."
    lines = ["import gpcdl", state.dataset.source]
    if fit.recording is not state.dataset.recording:
        lines.append(f"recording = recording.with_values(recording.values[:{fit.recording.n_trials}])")
    settings = fit.settings.as_dict(changed_only=True) | (
        {} if state.frame.final else {"max_iter": fit.iteration}
    )
    shown = {name: 'float("inf")' if value == math.inf else repr(value) for name, value in settings.items()}
    arguments = "".join(f"    {name}={value},\n" for name, value in shown.items())
    return "\n".join([*lines, f"fit = gpcdl.fit(\n    recording,\n{arguments})\n"])
