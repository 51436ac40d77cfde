"""The browser's address bar: it follows the page, and Back, Forward and a reload lead the page."""

from collections.abc import Callable
from functools import partial
from urllib.parse import parse_qsl

from panel.custom import JSComponent

from .components import ASSETS
from .mailbox import when_ready


class Address(JSComponent):
    """`on_arrival` gets a key that names the browser's tab across reloads. `on_move` gets an older query."""

    _esm = (ASSETS / "address.js").read_text(encoding="utf-8")

    def __init__(self, on_arrival: Callable[[str], None], on_move: Callable[[dict[str, str]], None]) -> None:
        super().__init__(height=0, width=0, margin=0)  # type: ignore[no-untyped-call]
        self._on_arrival = on_arrival
        self._on_move = on_move
        self.has_arrived = False
        self._unsent: list[dict[str, str | bool]] = []
        # None while the address leads: the page then only tidies it, and adds nothing to the history.
        self._shown: str | None = None

    def write(self, query: str) -> None:
        if query != self._shown:
            self._unsent.append({"query": query, "replace": self._shown is None})
            self._shown = query
        while self.has_arrived and self._unsent:
            self._send_msg(self._unsent.pop(0))

    def _handle_msg(self, data: object) -> None:
        match data:
            case {"key": str(key)}:
                when_ready(partial(self._arrive, key[:100]))
            case {"query": str(query)}:
                self._shown = None
                self._on_move(dict(parse_qsl(query)))

    def _arrive(self, key: str) -> None:
        self.has_arrived = True
        self._on_arrival(key)
