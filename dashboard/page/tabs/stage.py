"""The place where one tab at a time is in view."""

import panel as pn

from . import FIRST_TAB, TABS
from .layout import Desk, Tab
from .live import LiveTab


class Stage:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.first = LiveTab(desk.state)
        self.active = FIRST_TAB
        self._tabs: dict[str, Tab] = {FIRST_TAB: self.first}
        self._entries: object = desk.file.entries
        styles = {"min-width": "0", "min-height": "0", "flex": "1 1 0"}
        self.view = pn.Column(self.first.view, sizing_mode="stretch_both", styles=styles)

    @property
    def titles(self) -> list[str]:
        return [FIRST_TAB, *(title for title, entry in TABS.items() if entry.is_offered(self._desk))]

    def open(self, title: str) -> None:
        if title == self.active or title not in self.titles:
            return
        self._tabs[self.active].leave()
        self._tabs[self.active].view.visible = False
        self.active = title
        if title in self._tabs:
            self._tabs[title].view.visible = True
        else:
            self._tabs[title] = TABS[title].make(self._desk)
            self.view.append(self._tabs[title].view)

    def refresh(self) -> None:
        desk = self._desk
        if desk.file.entries is not self._entries and desk.state.activity != "Reading":
            self._entries = desk.file.entries
            self.open(next((title for title, entry in TABS.items() if entry.opens_first(desk)), self.active))
        if self.active not in self.titles:
            self.open(FIRST_TAB)
        if self.active != FIRST_TAB:
            self.first.draw_prior()
        self._tabs[self.active].refresh()
