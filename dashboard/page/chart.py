"""A HoloViews figure on the page, under a caption like the live plots' own."""

from collections.abc import Callable

import holoviews as hv
import panel as pn
from bokeh.document import Document
from bokeh.events import Event, PointEvent
from bokeh.models import HoverTool
from markupsafe import Markup

from gpcdl.plots.sketch import LOCK
from gpcdl.plots.style import FAINT_LINE

from ..live import text
from ..live.plot import dress, on_click

_MARKER_SHAPES = {"inverted_triangle": "marker", "star": "star"}


class Chart:
    """`on_tap` gets a click's place on the axes. Showing a figure takes about a tenth of a second."""

    def __init__(
        self, name: str, title: str, sentence: str, on_tap: Callable[[float, float], None] | None = None
    ) -> None:
        self.name = name
        self.title = title
        self.detail = ""
        self.keys: list[text.Key] = []
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        self._sentence = sentence
        self._on_tap = on_tap

    def caption(self) -> Markup:
        return text.caption(self.title, self._sentence, self.keys, self.detail)

    def show(self, figure: hv.Overlay) -> None:
        with LOCK:
            self.keys = [_key(mark) for mark in figure if mark.label]
            bare = figure.opts(title="", show_legend=False, backend="bokeh")
            # A document of its own keeps HoloViews from putting its theme on the page's.
            plot = hv.Store.renderers["bokeh"].get_plot(bare, doc=Document()).state
        dress(plot)
        plot.update(name=self.name, width=None, height=None)
        for hover in plot.select(HoverTool):
            hover.visible = False
        if self._on_tap is not None:
            on_click(plot, self._tapped)
        self.detail = ""
        self.pane.object = plot

    def clear(self, why: str = "") -> None:
        self.keys = []
        self.detail = why
        self.pane.object = None

    def _tapped(self, event: Event) -> None:
        if self._on_tap is not None and isinstance(event, PointEvent) and None not in (event.x, event.y):
            self._on_tap(event.x or 0.0, event.y or 0.0)


def _key(mark: hv.Element) -> text.Key:
    style = hv.Store.lookup_options("bokeh", mark, "style").kwargs
    if isinstance(mark, hv.Scatter):
        shape = _MARKER_SHAPES.get(style["marker"], "dot" if style["fill_alpha"] else "ring")
    elif isinstance(mark, hv.Area | hv.Histogram):
        shape = "area"
    elif style["line_dash"] != "solid":
        shape = style["line_dash"]
    else:
        shape = "faint" if style["alpha"] <= FAINT_LINE else "thin" if style["line_width"] < 1.5 else "line"
    return text.Key(mark.label, style["color"], shape)
