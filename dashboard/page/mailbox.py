"""Handing work from any thread to a page's own."""

import asyncio
from collections.abc import Callable
from contextlib import nullcontext, suppress

import panel as pn
from bokeh.document import Document
from panel.io import document as sending

_SECONDS_BETWEEN_CHECKS = 0.02


def when_ready(action: Callable[[], None]) -> None:
    """Run a click's action. A page takes clicks before it is ready, but Panel drops what they change then."""
    pn.state.onload(action)


class Mailbox:
    """Runs what is posted under the document's lock, then `after`, and sends all changes as one message."""

    def __init__(self, document: Document, after: Callable[[], None]) -> None:
        self._document, self._after, self._loop = document, after, asyncio.get_running_loop()
        self._waiting: list[Callable[[], None]] = []
        self._is_loaded = self._is_closed = False
        pn.state.onload(self._loaded)

    def _loaded(self) -> None:
        self._is_loaded = True
        self._document.add_next_tick_callback(self._deliver)

    def post(self, callback: Callable[[], None], delay: float = 0.0) -> None:
        # The loop is closed when the server is shutting down.
        with suppress(RuntimeError):
            if delay:
                self._loop.call_soon_threadsafe(self._loop.call_later, delay, self._take, callback)
            else:
                self._loop.call_soon_threadsafe(self._take, callback)

    def close(self) -> None:
        self._is_closed = True
        self._waiting.clear()

    def _take(self, callback: Callable[[], None]) -> None:
        if not self._is_closed:
            self._waiting.append(callback)
            if len(self._waiting) == 1:
                self._document.add_next_tick_callback(self._deliver)

    def _deliver(self) -> None:
        # A change made after the browser has fetched the page, but before it is ready, would be lost.
        session = getattr(self._document.session_context, "session", None)
        if not self._is_loaded and session is not None and session.connection_count:
            return
        callbacks, self._waiting = self._waiting, []
        with pn.io.hold(self._document) if self._is_loaded else nullcontext():
            for callback in callbacks:
                callback()
            self._after()
        self._see_it_sent()

    def _see_it_sent(self) -> None:
        """Panel strands a message that is queued while it writes another, until the page next changes."""
        if self._is_closed or self._document not in getattr(sending, "_WRITE_MSGS", ()):
            return
        if self._document not in getattr(sending, "_WRITE_BLOCK", ()):
            sending.schedule_write_events(self._document, [], [])
        self._loop.call_later(_SECONDS_BETWEEN_CHECKS, self._see_it_sent)
