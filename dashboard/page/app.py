"""The page: one for each browser tab."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from ..live import text
from ..state import url
from ..state.datasets import DEFAULT_DATASET, FILE
from ..state.files import OpenFile
from ..state.session import State
from . import status
from .components import Text
from .controls import Controls
from .downloads import Exports
from .mailbox import Mailbox
from .picker import Picker, ReadingBar
from .tabs.compare import CompareTab
from .tabs.inspect import InspectTab
from .tabs.layout import Tab
from .tabs.live import LiveTab
from .tabs.trade_off import TradeOffTab
from .tour import Tour

_TABS: dict[str, Callable[[State], Tab]] = {
    "Fit": LiveTab,
    "Trade-off": TradeOffTab,
    "Compare": CompareTab,
    "Inspect": InspectTab,
}
_THEME = {
    "light": {"palette": {"primary": {"main": "#0b5c8e"}}},
    "dark": {"palette": {"primary": {"main": "#56b4e9"}}},
}
_PAGE_STYLE = {
    ".MuiAppBar-root": {"background": "#0b4a73", "color": "white"},
    ".MuiToolbar-root": {"minHeight": "48px !important"},
}
_BUTTONS = {
    "pause": ("Pause", "Hold the fit after each iteration."),
    "step": ("Step", "Run one iteration. After the last, begin again."),
    "pin": ("Pin", "Keep this fit on the plots, to compare with."),
    "tour": ("Tour", "Five steps through the trade-off, on the simulated whisker raster."),
    "copy": ("Copy as Python", "Code that gives the fit on screen."),
    "download": ("Download", "The fit, its tables, its figures, or a report."),
}
_GUESSES = {"time_unit": "unit of time", "layout": "orientation"}


def create_page(path: Path | None = None, *, is_shared: bool = False) -> Any:
    """`path` is the file from the command line. Visitors to a shared page are not told where it is."""
    return App(path, is_shared).page


class App:
    def __init__(self, path: Path | None, is_shared: bool) -> None:
        document: Any = pn.state.curdoc
        self._location: Any = pn.state.location
        self._is_due = self._is_watching = False
        self._mailbox = Mailbox(document, self._refresh)
        self._state = state = State(self._mailbox.post)
        self._file = OpenFile(state)
        self._picker, self._bar = Picker(state, self._file), ReadingBar(state, self._file)
        self._controls, self._tour = Controls(state), Tour(state)
        self._exports = Exports(state, self._picker.door)
        self._status, self._messages = Text(margin=(2, 8, 0, 8)), Text(on_action=state.unpin, margin=(0, 8))
        self._actions: dict[str, Callable[[], None]] = {
            "pause": lambda: state.set_paused(not state.paused),
            "step": state.step,
            "pin": state.pin,
            "tour": self._start_tour,
            "copy": self._exports.show_python,
            "download": self._exports.show_menu,
        }
        self._buttons = Text(on_action=lambda name: self._actions.get(name, state.redraw)(), align="center")
        self._tabs: dict[int, Tab] = {0: LiveTab(state)}
        self._stage = pn.Column(
            self._tabs[0].view, sizing_mode="stretch_both", styles={"min-height": "0", "flex": "1 1 0"}
        )
        self.page = self._lay_out()

        state.param.watch(self._schedule, [name for name in state.param if name != "name"])
        self._file.param.watch(self._schedule, ["options", "guessed"])
        document.on_session_destroyed(self._close)
        query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
        request = url.parse(query)
        self._ignored = (
            f"These parts of the link were not understood, and were ignored: {', '.join(request.ignored)}."
            * bool(request.ignored)
        )
        if path is not None and request.data is None:
            self._file.open(
                path, path.name if is_shared else str(path), changes=request.changes, trials=request.trials
            )
        else:
            # A link alone must not start a download.
            state.choose(request.data or DEFAULT_DATASET, request.changes, request.trials, download=False)
        self._refresh()

    def _lay_out(self) -> Any:
        tab_style = {
            ".MuiTab-root": {
                "color": "#ffffffc0",
                "textTransform": "none",
                "fontSize": "1.05rem",
                "minHeight": "46px",
            },
            ".Mui-selected": {"color": "white !important"},
            ".MuiTabs-indicator": {"background": "white"},
        }
        self._switch = pmui.Tabs(
            *((title, pn.Spacer(height=0, margin=0)) for title in _TABS),
            margin=(0, 20),
            width=400,
            height=48,
            sx=tab_style,
        )
        self._switch.param.watch(self._open_tab, "active")
        header = pn.Row(self._switch, self._buttons, sizing_mode="stretch_width", margin=0)
        main = pn.Column(
            self._tour.view, self._bar.view, self._stage, self._status, self._messages, self._exports.view,
            sizing_mode="stretch_both", margin=(0, 8, 0, 4),
            styles={"height": "calc(100vh - 60px)", "min-height": "480px", "flex": "none"},
        )  # fmt: skip
        sidebar = pn.Column(
            *self._picker.view, *self._controls.view, sizing_mode="stretch_width", margin=(6, 12)
        )
        page = Page(
            title="GPCDL", header=[header], sidebar=[sidebar], main=[main], sidebar_width=320,
            busy_indicator=None, theme_config=_THEME, sx=_PAGE_STYLE,
        )  # fmt: skip
        # A page follows a flag that every visitor's every event flips, and each flip walks all of its models.
        with edit_readonly(page):
            page.busy = False
        return page

    def _schedule(self, *_: Any) -> None:
        if not self._is_due:
            self._is_due = True
            self._state.redraw()

    def _refresh(self) -> None:
        self._is_due, state = False, self._state
        if (tab := self._tabs.get(self._switch.active)) is not None:
            tab.refresh()
        for part in (self._controls, self._picker, self._bar):
            part.refresh()
        labels = _BUTTONS | ({"pause": ("Resume", "Let the fit run on.")} if state.paused else {})
        buttons = text.join(text.action(label, name, label, about) for name, (label, about) in labels.items())
        self._buttons.write(Markup('<div class="bar">{}</div>').format(buttons))
        if state.paused or not state.activity:
            self._buttons.clipboard = url.python_for(state)
        self._status.write(status.status(state))
        is_file = state.dataset is not None and state.dataset.name == FILE
        guessed = " and ".join(_GUESSES[name] for name in self._file.guessed if is_file)
        cautions = [
            self._ignored,
            f"The file does not give its {guessed}. Check the guess above." * bool(guessed),
        ]
        self._messages.write(status.messages(state, list(filter(None, cautions))))
        if state.dataset is not None and not state.activity and self._location is not None:
            self._location.search = f"?{query}" if (query := url.query_of(state)) else ""
        if state.activity and state.frame is None and not self._is_watching:
            self._is_watching = True
            self._mailbox.post(self._look_again, delay=0.4)

    def _look_again(self) -> None:
        """The compiler sends no word when it starts, so a wait for a first fit is looked at now and then."""
        self._is_watching = False

    def _open_tab(self, event: Any) -> None:
        def switch() -> None:
            active = self._switch.active
            if active not in self._tabs:
                self._tabs[active] = list(_TABS.values())[active](self._state)
            for place, tab in self._tabs.items():
                if place != active:
                    tab.leave()
                tab.view.visible = place == active
            self._stage.objects = [tab.view for tab in self._tabs.values()]

        self._mailbox.post(switch)

    def _start_tour(self) -> None:
        self._switch.active = 0
        self._tour.go_to(0)

    def _close(self, _: Any) -> None:
        self._mailbox.close()
        self._state.close()
        self._file.close()
