"""What the tabs share: captioned plots in rows that fill the window."""

from typing import Any

import panel as pn
from markupsafe import Markup

from ...live.plot import Plot
from ...state.session import State
from ..components import Text


class Tab:
    view: Any

    def __init__(self, state: State) -> None:
        self.state = state
        self._captions: list[tuple[Plot, Text, bool]] = []

    def refresh(self) -> None:
        self.draw()
        for plot, caption, is_narrow in self._captions:
            caption.write(Markup('<div class="{}">{}</div>').format("narrow" * is_narrow, plot.caption()))

    def draw(self) -> None:
        raise NotImplementedError

    def leave(self) -> None:
        """Stop any work: the tab is out of view."""

    def row(self, *plots: Plot, height: float = 1, widths: tuple[float, ...] = ()) -> Any:
        cells = []
        for plot, width in zip(plots, widths or [1] * len(plots), strict=True):
            self._captions.append((plot, Text(), len(plots) > 2))
            styles = _flex(1) | plot.figure.styles
            pane = pn.pane.Bokeh(plot.figure, sizing_mode="stretch_both", margin=0, styles=styles)
            cells.append(
                pn.Column(self._captions[-1][1], pane, sizing_mode="stretch_both", styles=_flex(width))
            )
        return pn.Row(*cells, sizing_mode="stretch_both", margin=(4, 0, 0, 0), styles=_flex(height))


def stack(*parts: Any) -> Any:
    return pn.Column(*parts, sizing_mode="stretch_both", margin=0, styles=_flex(1))


def _flex(share: float) -> dict[str, str]:
    return {"flex": f"{share} 1 0", "min-width": "0", "min-height": "0"}
