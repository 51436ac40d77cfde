"""A lone response shapes its own template, so its amplitude must not undo the prior's shrinkage."""

from dataclasses import replace

import numpy as np

from ..compiled.amplitudes import informations
from ..compiled.codes import Codes
from ..state.state import State
from .dispersion import update_dispersion
from .level import update_level


def shrink_response(state: State) -> State:
    """To the size that Eq. 4 gives it: by hᵀBh / (hᵀBh + hᵀΣ⁻¹h)."""
    problem = state.problem
    if not (problem.is_one_response and problem.is_soft and problem.free[1] and len(state.codes.events)):
        return state
    information = (state.templates * state.quadratic.times(state.templates)).sum(axis=(1, 2)) + 1e-300
    factors = np.maximum(information / (information + 2 * state.penalty), 0.1)
    codes = _drawn_together(state) if problem.shared and problem.n_templates == 1 else state.codes
    return update_dispersion(update_level(replace(state, codes=codes.scaled(factors))))


def _drawn_together(state: State) -> Codes:
    """James and Stein's rule: conditions keep only the differences in size that exceed their noise."""
    events = state.codes.events.copy()
    if len(events) <= 3:
        return state.codes
    weights = informations(state.grid, state.shapes, events) / np.mean(state.problem.data.fano) + 1e-12
    apart = events["amplitude"] - np.average(events["amplitude"], weights=weights)
    change = -apart * min((len(events) - 3) / (weights @ apart**2 + 1e-300), 1)
    entries = state.codes.entries.copy()
    events["amplitude"] += change
    is_held = np.arange(entries.shape[1]) < events["count"][:, None]
    entries["amplitude"][is_held] += np.repeat(change, events["count"])
    return Codes(events, entries)
