"""A fit's tables without pandas, which takes a second to import and slows each redraw of a live plot."""

from weakref import WeakKeyDictionary

from ..core.settings import Settings
from ..evaluate.snippets import distinct_events
from ..model.artefacts import Stretch
from ..solution import EventColumns, Solution

_settings: WeakKeyDictionary[Solution, Settings] = WeakKeyDictionary()


def event_columns(fit: Solution) -> EventColumns:
    """Those of `fit.events`."""
    return fit._events


def settings_of(fit: Solution) -> Settings:
    """`fit.settings`, to read and not to change. A redraw asks dozens of times, and copies are slow."""
    if fit not in _settings:
        _settings[fit] = fit.settings
    return _settings[fit]


def stretches_of(fit: Solution | None) -> tuple[Stretch, ...]:
    """The rows of `fit.left_out`."""
    return () if fit is None else tuple(Stretch(*row) for row in fit._left_out)


def count_events(fit: Solution) -> int:
    """Shared events are listed once for each trial, but counted once."""
    return int(distinct_events(fit).sum())
