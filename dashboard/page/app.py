"""The page: one for each browser tab."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial

import panel as pn
from bokeh.document import Document
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from ..state import url
from ..state.allowance import Allowance
from ..state.files import OpenFile
from ..state.session import State
from ..state.visit import SECONDS_KEPT, Opening, Visit
from .address import Address
from .components import EchoGuard, Savings, Text
from .controls import Controls
from .downloads import Exports
from .header import TAB_ACTION, header
from .mailbox import Mailbox
from .picker import Picker
from .reading_bar import ReadingBar
from .status import StatusLines
from .tabs import FIRST_TAB
from .tabs.layout import Desk
from .tabs.stage import Stage
from .tour import Tour

# Saying that a fit has begun would only slow one that ends as soon as this.
_SECONDS_OF_A_QUICK_FIT = 0.15
_THEME = {
    "light": {"palette": {"primary": {"main": "#0b5c8e"}}},
    "dark": {"palette": {"primary": {"main": "#56b4e9"}}},
}
_PAGE_STYLE = {
    ".MuiAppBar-root": {"background": "#0b4a73", "color": "white"},
    ".MuiToolbar-root": {"minHeight": "48px !important"},
    # On a tablet the tabs stand above the buttons.
    "@media (max-width: 1199px)": {".MuiToolbar-root": {"minHeight": "76px !important"}},
}
_MAIN_STYLE = {
    "height": "calc(100vh - var(--above))",
    "min-height": "480px",
    "min-width": "0",
    "flex": "none",
}
_MAIN_HEIGHT = ":host { --above: 60px } @media (max-width: 1199px) { :host { --above: 88px } }"


class App:
    def __init__(self, opening: Opening, allowance: Allowance) -> None:
        document = pn.state.curdoc
        assert isinstance(document, Document)
        self._is_due = self._is_watching = False
        self._mailbox = Mailbox(document, self._refresh)
        self._state = state = State(self._mailbox.post, allowance)
        self._file = OpenFile(state)
        self._picker = Picker(state, self._file)
        self._bar = ReadingBar(state, self._file)
        self._stage = Stage(Desk(state, self._file, self._picker.door.send, self._open_tab))
        self._controls = Controls(state)
        self._tour = Tour(state)
        self._exports = Exports(state, self._picker.door)
        self._status = StatusLines(state, self._file)
        self._address = Address(self._arrive, self._follow)
        self._header = Text(on_action=self._act, align="center", margin=(0, 0, 0, 12))
        self._actions: dict[str, Callable[[], None]] = {
            "pause": lambda: state.set_paused(not state.paused),
            "step": state.step,
            "pin": state.pin,
            "tour": self._start_tour,
            "copy": self._exports.show_python,
            "download": self._exports.show_menu,
        }
        self.page = self._lay_out()

        for part in (state, self._file):
            part.param.watch(self._schedule, [name for name in part.param if name != "name"])
        document.on_session_destroyed(self._close)
        query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
        self._visit = Visit(state, self._file, opening, query)
        self._refresh()

    def _lay_out(self) -> Page:
        main = pn.Column(
            self._tour.view, self._bar.view, self._stage.view, *self._status.view, self._exports.view,
            self._address, *(unseen(height=0, width=0, margin=0) for unseen in (EchoGuard, Savings)),
            sizing_mode="stretch_both", margin=(0, 8, 0, 4), stylesheets=[_MAIN_HEIGHT],
            styles=_MAIN_STYLE,
        )  # fmt: skip
        sidebar = pn.Column(
            *self._picker.view, *self._controls.view, sizing_mode="stretch_width", margin=(6, 12)
        )
        page = Page(
            title="GPCDL", header=[self._header], sidebar=[sidebar], main=[main], sidebar_width=320,
            busy_indicator=None, theme_config=_THEME, sx=_PAGE_STYLE,
        )  # fmt: skip
        # A page follows a flag that every visitor's every event flips, and each flip walks all of its models.
        with edit_readonly(page):
            page.busy = False
        return page

    def _schedule(self, *_: object) -> None:
        if not self._is_due:
            self._is_due = True
            delay = _SECONDS_OF_A_QUICK_FIT * (self._state.activity == "Fitting")
            self._mailbox.post(lambda: None, delay)

    def _refresh(self) -> None:
        self._is_due = False
        state = self._state
        for part in (self._stage, self._controls, self._picker, self._bar, self._tour):
            part.refresh()
        self._header.write(header(tuple(self._stage.titles), self._stage.active, state.paused))
        if state.paused or not state.activity:
            self._header.clipboard = url.python_for(state)
        self._status.refresh(self._cautions(), with_problem=not self._controls.shows_problem)
        if state.dataset is not None and not state.activity:
            self._address.write(url.query_of(state))
        # Loading the solver any sooner would hold up the page's own loading.
        if self._address.has_arrived:
            state.renew_stored_fit()
        if state.activity and not self._is_watching:
            self._is_watching = True
            self._mailbox.post(self._look_again, delay=1.0)

    def _cautions(self) -> list[str]:
        return list(filter(None, [self._visit.notice]))

    def _look_again(self) -> None:
        """The compiler sends no word when it starts, so a long wait is looked at now and then."""
        self._is_watching = False

    def _act(self, action: str) -> None:
        if action.startswith(TAB_ACTION):
            self._open_tab(action.removeprefix(TAB_ACTION))
        elif action in self._actions:
            self._actions[action]()

    def _open_tab(self, title: str) -> None:
        self._mailbox.post(partial(self._stage.open, title))

    def _arrive(self, key: str) -> None:
        self._mailbox.post(partial(self._visit.arrive, key))

    def _follow(self, query: Mapping[str, str]) -> None:
        self._mailbox.post(partial(self._visit.follow, query))

    def _start_tour(self) -> None:
        self._open_tab(FIRST_TAB)
        self._tour.start()

    def _close(self, _: object) -> None:
        self._mailbox.close()
        self._state.close()
        has_file = self._state.file_mark is not None
        asyncio.get_running_loop().call_later(SECONDS_KEPT * has_file, self._let_go)

    def _let_go(self) -> None:
        self._visit.forget()
        self._file.close()
