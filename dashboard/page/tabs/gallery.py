"""The Gallery tab: a card for each unit or cell of the file."""

import math
import re
from itertools import takewhile

import numpy as np
from markupsafe import Markup

from gpcdl.plots.reduction import limits
from gpcdl.plots.spreadsheet import csv_bytes
from gpcdl.plots.style import template_colour
from gpcdl.plots.units import count, number

from ...live import text
from ...state.cards import Card
from ...state.gallery import ORDERS, Gallery
from ..board import Board, bar, button, pager, words
from . import FIRST_TAB
from .layout import FILL, Desk, Tab, stack

_PAGE = 60
_LONGEST_UNIT = 5
_LONGEST_NAME = 8
_HELP = (
    "Each is fitted with the settings on the left, the likeliest to be active first. A card has the "
    "template, the count of events, their median peak, and a score: the share of the variance about the "
    "baseline that the events explain, not counting the largest. Click one to open it."
)


class GalleryTab(Tab):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.state)
        self._desk = desk
        self._gallery = Gallery(desk.state, desk.file)
        self._first = 0
        self._tools = Board(on_action=self._act, margin=(4, 8))
        self._cards = Board(on_action=self._act, margin=(0, 8), sizing_mode="stretch_both", styles=FILL)
        self.view = stack(self._tools, self._cards)

    def leave(self) -> None:
        self._gallery.stop()

    def _act(self, action: str) -> None:
        gallery, desk = self._gallery, self._desk
        verb, _, what = action.partition(":")
        names, filters = dict(enumerate(gallery.units)), dict(enumerate(gallery.filters))
        place = int(what) if what.removeprefix("-").isdecimal() else None
        if verb == "open" and place in names:
            desk.file.change(select=names[place])
            desk.open_tab(FIRST_TAB)
        elif verb == "filter" and place in filters:
            gallery.toggle(filters[place])
            self._first = 0
        elif verb == "sort" and what in ORDERS:
            gallery.sort(what)
            self._first = 0
        elif verb == "page" and place is not None:
            self._first += place * _PAGE
        elif verb == "download":
            desk.send("gpcdl-gallery.csv", csv_bytes(gallery.table()))
        self.state.redraw()

    def draw(self) -> None:
        gallery = self._gallery
        gallery.keep_up()
        shown = gallery.shown
        self._first = min(max(self._first, 0), max(len(shown) - 1, 0) // _PAGE * _PAGE)
        self._write_tools(shown)
        places = {name: place for place, name in enumerate(gallery.units)}
        titles = short_names(list(gallery.units))
        cards = text.join(
            self._card(name, titles[places[name]], places[name])
            for name in shown[self._first : self._first + _PAGE]
        )
        self._cards.write(Markup('<div class="cards" role="group" aria-label="Cards">{}</div>').format(cards))

    def _write_tools(self, shown: list[str]) -> None:
        gallery = self._gallery
        done = sum(name in gallery.cards for name in shown)
        progress = f"All {done:,} fitted" if done == len(shown) else f"Fitted {done:,} of {len(shown):,}…"
        if done < len(shown) and self.state.activity and not self.state.paused:
            progress += " The open one goes first."
        orders = [
            button(
                title + (" ▲" if gallery.is_reversed else " ▼") * (order == gallery.order),
                f"sort:{order}",
                pressed=order == gallery.order,
            )
            for order, title in ORDERS.items()
        ]
        filters = [
            button(
                f"{kind[0]}: {kind[1]}",
                f"filter:{at}",
                "Show or hide these.",
                pressed=kind not in gallery.hidden,
            )
            for at, kind in enumerate(gallery.filters)
        ]
        self._tools.write(
            bar(
                words(Markup("<b>{}</b> {}").format(progress, text.help_mark(_HELP))),
                "Sort by",
                *orders,
                pager(self._first, _PAGE, len(shown)),
                button("Table (CSV)", "download", "A row for each that is shown, in this order."),
            )
            + Markup('<div class="chips">{}</div>').format(bar(*filters)) * bool(filters)
        )

    def _card(self, name: str, title: str, place: int) -> Markup:
        gallery, file = self._gallery, self._desk.file
        card = gallery.cards.get(name) or gallery.stale.get(name)
        kinds = (
            "card" + " open" * (file.options.get("select") == name) + " stale" * (name not in gallery.cards)
        )
        labels = [f"{label}: {value}" for label, value in gallery.units[name].items()]
        about = "\n".join(filter(None, [name, *labels, card and card.message]))
        score = "" if card is None or math.isnan(card.score) else f"score {card.score:.2f}"
        whole = Markup(
            '<button class="{}" data-action="open:{}" title="{}">'
            "<span><b>{}</b><span>{}</span></span>{}</button>"
        )
        return whole.format(kinds, place, about, title, score, _body(card))


def short_names(names: list[str]) -> list[str]:
    """Names too long for a card lose the words that they all begin and end with."""
    if max(map(len, names), default=0) <= _LONGEST_NAME:
        return names
    start = len(re.sub(r"\[?[^\W_]*$", "", _common_start(names)))
    rests = [name[start:] for name in names]
    end = len(re.sub(r"\]?[^\W_]*$", "", _common_start([rest[::-1] for rest in rests])))
    cores = (rest[: len(rest) - end] or name for rest, name in zip(rests, names, strict=True))
    return [core if len(core) <= _LONGEST_NAME else f"…{core[1 - _LONGEST_NAME :]}" for core in cores]


def _common_start(names: list[str]) -> str:
    agreed = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in agreed)


def _body(card: Card | None) -> Markup:
    if card is None or not card.curves:
        why = "Waiting" if card is None else card.message[:70] if math.isnan(card.events) else "No events"
        return Markup("<em>{}</em>").format(why)
    low, high = limits(*card.curves.values(), [0])

    def path(curve: np.ndarray) -> str:
        points = zip(np.linspace(0, 100, len(curve)), 100 * (high - curve) / (high - low), strict=True)
        return "M" + " ".join(f"{x:.1f},{y:.0f}" for x, y in points)

    lines = [Markup('<path class="zero" d="{}"/>').format(path(np.zeros(2)))]
    for index, curve in card.curves.items():
        lines.append(Markup('<path stroke="{}" d="{}"/>').format(template_colour(index), path(curve)))
    picture = Markup('<svg viewBox="0 0 100 100" preserveAspectRatio="none"><title>{} wide</title>{}</svg>')
    peak = f"peak {number(card.peak)}"
    if len(card.peak_unit) <= _LONGEST_UNIT:
        peak = f"{number(card.peak)} {card.peak_unit}"
    figures = Markup("<span><span>{}</span><span>{}</span></span>").format(
        count(int(card.events), "event"), peak
    )
    return picture.format(card.length, text.join(lines)) + figures
