"""The user's review: events struck out or added. It comes after the fit, and so moves no other event."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ..compiled.amplitudes import refit
from ..compiled.codes import EVENT, Codes
from ..state.state import State


def with_edits(state: State) -> State:
    settings = state.problem.settings
    if settings.rejected:
        state = _without_rejected(state, np.array(settings.rejected))
    if settings.added:
        state = _with_added(state, np.array(settings.added))
    return state


def _without_rejected(state: State, rejected: Ints) -> State:
    """A refit may move an event a little, so any within its template's width will do."""
    data = state.problem.data
    events = state.codes.events
    candidates = np.flatnonzero(events["probability"] > 0.5)
    keep = np.ones(len(events), bool)
    for place in data.place(data.row_of_trial[rejected[:, 0]], rejected[:, 1]) if len(candidates) else ():
        nearest = candidates[np.abs(events["onset"][candidates] - place).argmin()]
        keep[nearest] &= abs(events["onset"][nearest] - place) > state.widths[events["template"][nearest]]
    return replace(state, codes=state.codes.where(keep))


def _with_added(state: State, added: Ints) -> State:
    data = state.problem.data
    added[:, 0] = data.row_of_trial[added[:, 0]]
    rows, onsets, templates = np.unique(added, axis=0).T
    events = np.zeros(len(rows), EVENT)
    events["trial"] = rows
    events["onset"] = data.place(rows, onsets)
    events["template"] = templates
    listed = state.codes.events[state.codes.events["probability"] > 0.5]
    events = events[~np.isin(events[["onset", "template"]], listed[["onset", "template"]])]
    refit(state.take_grid(), state.dictionary, events)
    certain = Codes.certain(events, state.codes.entries.shape[1])
    both = Codes(*(np.concatenate(pair) for pair in zip(state.codes, certain, strict=True)))
    return replace(state, codes=both.in_order())
