"""Sparse coding: the events, given the templates."""

from dataclasses import replace

from ..compiled.codes import Codes
from ..state.state import State
from .dispersion import update_dispersion
from .hard_events import find_hard_events
from .soft_events import find_soft_events


def find_events(state: State, *, search: bool = True) -> State:
    """The events, and with them the noise's level. Without `search`, soft timing looks for no new ones."""
    if not state.active.any():
        state = replace(state, codes=Codes.none(), event_prior=None)
    elif state.problem.is_soft:
        state = find_soft_events(state, search=search)
    else:
        state = find_hard_events(state)
    return update_dispersion(state)


def find_events_afresh(state: State) -> State:
    """Forget the events first, as after a change of templates."""
    return find_events(replace(state, event_prior=None), search=False)
