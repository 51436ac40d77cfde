"""The table of events."""

import numpy as np

from ...core.arrays import Floats, frozen
from ...solution import EventColumns
from ..compiled.amplitudes import informations
from ..compiled.codes import Codes
from ..state.state import State


def listed_events(state: State) -> EventColumns:
    """Those that are more likely than not. Shared events are listed for each of their trials."""
    data = state.problem.data
    codes = state.codes.where(state.codes.events["probability"] > 0.5)
    events = codes.events
    in_row = np.bincount(events["trial"], minlength=data.n_trials)
    in_trial = in_row[data.row_of_trial]
    trials = np.repeat(np.arange(len(in_trial)), in_trial)
    rank = np.arange(len(trials)) - (np.cumsum(in_trial) - in_trial)[trials]
    which = (np.cumsum(in_row) - in_row)[data.row_of_trial[trials]] + rank
    columns = {
        "template": events["template"],
        "onset": events["onset"] - data.place(events["trial"], 0),
        "amplitude": events["amplitude"] * data.scale,
        "probability": events["probability"],
        "amplitude_se": _standard_errors(state, codes) * data.scale,
    }
    return {"trial": frozen(trials)} | {name: frozen(column[which]) for name, column in columns.items()}


def _standard_errors(state: State, codes: Codes) -> Floats:
    """From each event's posterior, or where it has none, from the likelihood's curvature."""
    counts = codes.events["count"]
    owners = np.repeat(np.arange(len(counts)), counts)
    places = owners * codes.entries.shape[1] + np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    entries = codes.entries.ravel().take(places)
    squares = entries["variance"] + (entries["amplitude"] - codes.events["amplitude"][owners]) ** 2
    variance = np.bincount(owners, entries["weight"] * squares, len(counts)) / codes.events["probability"]
    is_certain = np.bincount(owners, entries["variance"], len(counts)) == 0
    if is_certain.any():
        variance[is_certain] = 1 / (informations(state.grid, state.shapes, codes.events[is_certain]) + 1e-12)
    return np.asarray(np.sqrt(variance))
