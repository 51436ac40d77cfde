"""The conditions of an experiment: the labels that sort its trials into a few groups."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.errors import InputError
from ..core.recording import Recording, trial_columns
from ..core.trial_table import Cell
from ..solution import Solution

_MOST_CONDITIONS = 64


class Condition(NamedTuple):
    """The `trials` whose label has one `value`. That of trials with no label is None."""

    value: Cell
    trials: Bools

    @property
    def name(self) -> str:
        return name_of(self.value)


def name_of(value: Cell) -> str:
    if value in (None, "") or value != value:
        return "(none)"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def conditions_of(recording: Recording, label: str) -> list[Condition]:
    """In the order of their values."""
    columns = trial_columns(recording)
    if not isinstance(label, str) or label not in columns:
        raise InputError(f"The trials have no column {label!r}. Give one of {', '.join(map(repr, columns))}.")
    values, index = np.unique(columns[label], return_inverse=True)
    return [
        Condition(None if value != value else value, index == at) for at, value in enumerate(values.tolist())
    ]


def labels_of(recording: Recording) -> list[str]:
    """The columns of `trials` that name conditions: their values differ, and most of them repeat."""
    most = min(_MOST_CONDITIONS, recording.n_trials // 2)
    columns = trial_columns(recording)
    return [name for name in list(columns)[2:] if 2 <= len(np.unique(columns[name])) <= most]


def can_differ_by(fit: Solution, label: str) -> bool:
    """Whether the fit lets events differ between the conditions of `label`."""
    return not fit.shared_codes or label == fit.settings.group_by


def sharing_trials(fit: Solution) -> Ints:
    """For each trial, the first that has the same events: itself, unless events are shared."""
    first = np.arange(fit.recording.n_trials)
    if not fit.shared_codes:
        return first
    if fit.settings.group_by is None:
        return np.zeros_like(first)
    for condition in conditions_of(fit.recording, fit.settings.group_by):
        first[condition.trials] = condition.trials.argmax()
    return first
