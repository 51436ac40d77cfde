"""What the tabs share: captioned plots in rows that fill the window."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import panel as pn
from markupsafe import Markup
from panel.viewable import Viewable

from ...live.plot import Plot
from ...state.files import OpenFile
from ...state.session import State
from ..components import Text

if TYPE_CHECKING:
    from ..chart import Chart

# Beside the controls, a tablet has room for one plot across. The tab scrolls if it must.
_NARROW = "@media (max-width: 1099px) {{ :host {{ {} }} }}"
_NARROW_ROW = "flex-direction: column !important; flex: {} 0 auto !important; height: auto !important;"
_NARROW_CELL = "flex: 1 0 {}px !important; width: 100% !important; height: auto !important;"
_LEAST_HEIGHT = 240
_NARROW_STACK = "overflow: hidden auto;"
# For a part that takes the room that is left, and scrolls within it.
FILL = {"flex": "1 1 0", "min-height": "0"}


@dataclass(frozen=True)
class Desk:
    """What a tab can reach. `send` gives the browser a file's name and content; `open_tab` takes a title."""

    state: State
    file: OpenFile
    send: Callable[[str, bytes], None]
    open_tab: Callable[[str], None]


class Tab:
    view: Viewable
    least_height = _LEAST_HEIGHT

    def __init__(self, state: State) -> None:
        self.state = state
        self._captions: list[tuple[Plot | Chart, Text, bool]] = []

    def refresh(self) -> None:
        self.draw()
        for plot, caption, is_narrow in self._captions:
            caption.write(Markup('<div class="{}">{}</div>').format("narrow" * is_narrow, plot.caption()))

    def draw(self) -> None:
        raise NotImplementedError

    def leave(self) -> None:
        """Stop any work: the tab is out of view."""

    def row(
        self,
        *plots: "Plot | Chart",
        height: float = 1,
        widths: tuple[float, ...] = (),
        on_action: Callable[[str], None] | None = None,
        under_first: Viewable | None = None,
    ) -> pn.Row:
        """`on_action` gets the clicks on any buttons in the captions."""
        cells = []
        for plot, width in zip(plots, widths or [1] * len(plots), strict=True):
            caption = Text(on_action=on_action)
            self._captions.append((plot, caption, len(plots) > 2))
            pane = (
                pn.pane.Bokeh(plot.figure, sizing_mode="stretch_both", margin=0)
                if isinstance(plot, Plot)
                else plot.pane
            )
            pane.styles = _flex(1) | {"font-size": "clamp(15px, 1.1vw, 21px)"}
            cells.append(cell(caption, pane, width=width, least_height=self.least_height))
        if under_first is not None:
            cells[0].append(under_first)
        narrow = _NARROW.format(_NARROW_ROW.format(len(plots)))
        return pn.Row(
            *cells,
            sizing_mode="stretch_both",
            margin=(4, 0, 0, 0),
            styles=_flex(height),
            stylesheets=[narrow],
        )


def cell(*parts: Viewable, width: float = 1, least_height: int = _LEAST_HEIGHT) -> pn.Column:
    """One share of a row."""
    narrow = _NARROW.format(_NARROW_CELL.format(least_height))
    return pn.Column(*parts, sizing_mode="stretch_both", styles=_flex(width), stylesheets=[narrow])


def stack(*parts: Viewable) -> pn.Column:
    narrow = _NARROW.format(_NARROW_STACK)
    return pn.Column(*parts, sizing_mode="stretch_both", margin=0, styles=_flex(1), stylesheets=[narrow])


def _flex(share: float) -> dict[str, str]:
    return {"flex": f"{share} 1 0", "min-width": "0", "min-height": "0"}
