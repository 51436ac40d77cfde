"""Text with buttons that can be used while it changes, that scrolls, and that can take keys."""

from typing import ClassVar

import param
from markupsafe import Markup

from ..live.text import CSS
from .components import ASSETS, Text


class Board(Text):
    """Whatever is marked `aria-current` is kept in view."""

    keys = param.Dict({}, doc="The action that each key sends, while this is in view.")

    _esm = (ASSETS / "board.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [CSS, (ASSETS / "board.css").read_text(encoding="utf-8")]


def button(
    label: str, action: str, sentence: str = "", *, pressed: bool | None = None, able: bool = True
) -> Markup:
    """`pressed` makes it a switch."""
    state = "" if pressed is None else Markup(' aria-pressed="{}"').format(str(pressed).lower())
    tag = Markup('<button data-action="{}" title="{}"{}{}>{}</button>')
    return tag.format(action, sentence, state, " disabled" * (not able), label)


def bar(*parts: object) -> Markup:
    return Markup('<div class="tools">{}</div>').format(Markup().join(map(Markup("{}").format, parts)))


def words(content: object, kind: str = "") -> Markup:
    """Fills the room between a bar's buttons."""
    return Markup('<span class="words {}">{}</span>').format(kind, content)


def pager(first: int, size: int, total: int) -> Markup:
    """Buttons that send "page:-1" and "page:1", around "1–100 of 412"."""
    if total <= size:
        return Markup()
    return Markup('<span class="pager">{}<span>{:,}–{:,} of {:,}</span>{}</span>').format(
        button("‹", "page:-1", "The page before", able=first > 0),
        first + 1,
        min(first + size, total),
        total,
        button("›", "page:1", "The next page", able=first + size < total),
    )
