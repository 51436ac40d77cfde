"""Every unit or cell of the open file, fitted in the background with the page's settings."""

import math
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from gpcdl.plots.results import Entry

from .cards import Card, fill_in
from .datasets import FILE
from .edits import without_edits
from .files import OpenFile
from .session import State
from .worker import SWEEP_POOL

if TYPE_CHECKING:
    import pandas as pd

Units = dict[str, dict[str, str]]

ORDERS = {"score": "Score", "events": "Events", "peak": "Peak", "file": "File order"}
_MOST_VALUES_OF_A_FILTER = 8
# Fewer are as quickly seen with Next.
_MANY = 6


def units_in(state: State, file: OpenFile) -> Units:
    """By name, what a sorter or a curator said of each. Empty unless the data in view are one of several."""
    if state.dataset is None or state.dataset.name != FILE or not file.entries:
        return {}
    return _units(file.entries, file.entry)


def is_many(units: Units) -> bool:
    return len(units) >= _MANY


@lru_cache(maxsize=1)
def _units(entries: tuple[Entry, ...], chosen: Entry) -> Units:
    if chosen.holds_cells and len(chosen.parts) > 1:
        labels = chosen.labels
        return {part: labels.get(part, {}) for part in chosen.parts}
    alike = [entry for entry in entries if entry.main and entry.kind == chosen.kind]
    return {entry.name: entry.labels.get(entry.name, {}) for entry in alike} if len(alike) > 1 else {}


class Gallery:
    """`cards` are for the present settings. `stale` ones are from before, and stand in until then."""

    def __init__(self, state: State, file: OpenFile) -> None:
        self._state, self._file = state, file
        self._worker = state.worker(SWEEP_POOL)
        self._asked: tuple[object, ...] = ()
        self._promise: dict[str, float] = {}
        self.units: Units = {}
        self.cards: dict[str, Card] = {}
        self.stale: dict[str, Card] = {}
        self.hidden: set[tuple[str, str]] = set()
        self.order, self.is_reversed = "score", False

    def keep_up(self) -> None:
        """Follow the file and the settings. The page's own fit always goes first."""
        state, file = self._state, self._file
        units, settings = units_in(state, file), without_edits(state.settings)
        reading = {name: value for name, value in file.options.items() if name != "select"}
        asked = file.entries, list(units), reading, settings.as_dict()
        if asked != self._asked:
            self.stop()
            if asked[:2] == self._asked[:2]:
                self.stale |= self.cards
            else:
                self.stale, self._promise, self.hidden = {}, {}, set()
            self._asked, self.units, self.cards = asked, units, {}
        if state.activity and not state.paused:
            self.stop()
        elif not self._worker.busy and (waiting := [name for name in self.shown if name not in self.cards]):
            readers = {name: file.reader(name) for name in waiting}
            work = partial(fill_in, self.cards, self._promise, readers, settings, state.allowance)
            self._worker.start(work, lambda _: None, state.fail)

    def stop(self) -> None:
        self._worker.cancel()

    @property
    def filters(self) -> list[tuple[str, str]]:
        """(label, value) for each label that sorts the units into a few kinds."""
        values: dict[str, set[str]] = {}
        for labels in self.units.values():
            for label, value in labels.items():
                values.setdefault(label, set()).add(value)
        most = min(_MOST_VALUES_OF_A_FILTER, max(len(self.units) - 1, 2))
        return [
            (label, value) for label, own in values.items() if 1 < len(own) <= most for value in sorted(own)
        ]

    def toggle(self, kind: tuple[str, str]) -> None:
        self.hidden ^= {kind}
        self.stop()

    def sort(self, order: str) -> None:
        self.is_reversed = order == self.order and not self.is_reversed
        self.order = order

    @property
    def shown(self) -> list[str]:
        """Those that pass the filters, largest first. Any with no figure yet come last."""
        names = [name for name, labels in self.units.items() if self.hidden.isdisjoint(labels.items())]
        if self.order == "file":
            return names[::-1] if self.is_reversed else names

        def rank(name: str) -> list[float]:
            card = self.cards.get(name) or self.stale.get(name, Card())
            sizes = abs(getattr(card, self.order)), card.events
            return [math.inf if math.isnan(size) else size if self.is_reversed else -size for size in sizes]

        return sorted(names, key=rank)

    def table(self) -> "pd.DataFrame":
        """A row for each that is shown, in the order shown."""
        import pandas as pd

        names, cards = self.shown, dict(self.cards)
        table = pd.DataFrame([cards.get(name, Card()) for name in names], columns=Card._fields)
        status = [_status(cards.get(name)) for name in names]
        table = table.drop(columns="curves").rename(columns={"length": "template_length"})
        table = pd.concat([pd.DataFrame({"unit": names, "status": status}), table], axis=1)
        labels = pd.DataFrame([self.units[name] for name in names], index=table.index)
        labels.columns = [f"{name}_label" if name in table else name for name in labels]
        return pd.concat([table, labels], axis=1)


def _status(card: Card | None) -> str:
    return "pending" if card is None else "failed" if math.isnan(card.events) else "fitted"
