"""A tab's own button for one of the fit's tables."""

import io

import gpcdl

from .layout import Desk


class TableDownload:
    """A table that is asked for during a refit is sent when that ends, so that it holds the last edit."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._worker = desk.state.worker()
        self._wanted: list[str] = []

    def ask(self, what: str) -> None:
        if what in ("events", "summary") and what not in self._wanted:
            self._wanted.append(what)

    def refresh(self) -> None:
        state = self._desk.state
        if not self._wanted or state.activity or self._worker.busy or (fit := state.fit) is None:
            return
        what = self._wanted.pop(0)

        def content(_: object) -> bytes:
            gpcdl.export(fit, file := io.BytesIO(), what)
            return file.getvalue()

        self._worker.call(content, lambda table: self._desk.send(f"gpcdl-{what}.csv", table), state.fail)
