"""The page's tabs. Each is built when it is first opened, and computes only while it is in view."""

from collections.abc import Callable
from typing import NamedTuple

from ...state.arrangement import labels_for
from ...state.gallery import is_many, units_in
from .layout import Desk, Tab

FIRST_TAB = "Fit"


class Entry(NamedTuple):
    """`opens_first` says whether a file that has just been opened is best met on this tab."""

    make: Callable[[Desk], Tab]
    is_offered: Callable[[Desk], bool] = lambda _: True
    opens_first: Callable[[Desk], bool] = lambda _: False


# Each is imported when it is opened, since HoloViews takes a second to load.
def _trade_off(desk: Desk) -> Tab:
    from .trade_off import TradeOffTab

    return TradeOffTab(desk.state)


def _compare(desk: Desk) -> Tab:
    from .compare import CompareTab

    return CompareTab(desk.state)


def _inspect(desk: Desk) -> Tab:
    from .inspect import InspectTab

    return InspectTab(desk.state)


def _events(desk: Desk) -> Tab:
    from .events import EventsTab

    return EventsTab(desk)


def _conditions(desk: Desk) -> Tab:
    from .conditions import ConditionsTab

    return ConditionsTab(desk)


def _gallery(desk: Desk) -> Tab:
    from .gallery import GalleryTab

    return GalleryTab(desk)


# Those after the first, in the header's order.
TABS: dict[str, Entry] = {
    "Gallery": Entry(
        _gallery,
        is_offered=lambda desk: bool(units_in(desk.state, desk.file)),
        opens_first=lambda desk: (
            desk.file.options.get("select") != "all" and is_many(units_in(desk.state, desk.file))
        ),
    ),
    "Events": Entry(_events),
    "Conditions": Entry(
        _conditions, lambda desk: bool(labels_for(desk.state.recording, desk.state.settings))
    ),
    "Trade-off": Entry(_trade_off),
    "Compare": Entry(_compare),
    "Inspect": Entry(_inspect),
}
