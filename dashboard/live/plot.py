"""What all plots share: a named figure, sources that send only what changed, and ranges that keep a zoom."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from bokeh.events import Event, PressUp, Tap
from bokeh.model import Model
from bokeh.models import (
    AdaptiveTicker,
    Axis,
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    HoverTool,
    LogAxis,
    Range1d,
)
from bokeh.models.renderers import Renderer
from bokeh.plotting import figure
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray

from gpcdl.plots.reduction import limits
from gpcdl.plots.style import template_colour

from . import text

AxisType = Literal["linear", "log"]
Column = Sequence[object] | NDArray[np.generic]

_LOG_LABEL = """
const power = Math.round(Math.log10(tick))
if (Math.abs(power) < 4 || Math.abs(Math.log10(tick) - power) > 1e-6) return `${+tick.toPrecision(3)}`
return "10" + [...`${power}`].map(sign => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
"""


class Layer:
    """A Bokeh source with fixed columns."""

    def __init__(self, *columns: str) -> None:
        self.source = ColumnDataSource({column: [] for column in columns})

    def show(self, **columns: Column) -> None:
        old = self.source.data
        changed = {name: values for name, values in columns.items() if not _same(old[name], values)}
        if changed:
            old.update(changed)

    def clear(self) -> None:
        self.show(**{name: [] for name in self.source.data})


def _same(old: object, new: object) -> bool:
    if old is new:
        return True
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    if isinstance(old, list | np.ndarray) and isinstance(new, list | np.ndarray):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new)


class Layers:
    """One layer for each template. `add(source, index)` puts a new one's glyphs on the figure."""

    def __init__(
        self, columns: Sequence[str], add: Callable[[ColumnDataSource, int], None], ready: int = 1
    ) -> None:
        self._columns, self._add = columns, add
        self._layers: list[Layer] = []
        self._grow(ready)

    def show(self, rows: Iterable[Mapping[str, Column]]) -> None:
        rows = list(rows)
        self._grow(len(rows))
        for layer, row in zip(self._layers, rows, strict=False):
            layer.show(**row)
        for layer in self._layers[len(rows) :]:
            layer.clear()

    def _grow(self, count: int) -> None:
        for index in range(len(self._layers), count):
            self._layers.append(Layer(*self._columns))
            self._add(self._layers[-1].source, index)


class Plot:
    """A named Bokeh `figure` and its caption."""

    name: str
    title: str
    help: str

    def __init__(self, x_axis: AxisType = "linear", y_axis: AxisType = "linear", zoom: str = "") -> None:
        """`zoom` is "x" to pan and zoom along that axis only."""
        self.keys: list[text.Key] = []
        self.detail = ""
        # Bokeh declares no types for most of a figure's properties.
        self.figure: Any = figure(
            name=self.name,
            x_range=Range1d(start=0.1, end=1, reset_start=0.1, reset_end=1),
            y_range=Range1d(start=0.1, end=1, reset_start=0.1, reset_end=1),
            x_axis_type=x_axis,
            y_axis_type=y_axis,
            tools=f"{zoom}pan,{zoom}box_zoom,{zoom}wheel_zoom,reset",
            active_scroll=f"{zoom}wheel_zoom",
        )
        dress(self.figure)

    def caption(self) -> Markup:
        return text.caption(self.title, self.help, self.keys, self.detail)

    def label_axes(self, x: str, y: str) -> None:
        self.figure.below[0].axis_label = x
        self.figure.left[0].axis_label = y

    def add_hover(self, tooltips: Mapping[str, str], *renderers: Renderer, mode: str = "mouse") -> HoverTool:
        hover = HoverTool(tooltips=list(tooltips.items()), visible=False)
        hover.update(renderers=list(renderers), mode=mode, line_policy="nearest")
        self.figure.add_tools(hover)
        return hover


def dress(plot: figure) -> None:
    """The page's look, for its own figures and those from HoloViews."""
    plot.update(
        toolbar_location="above",
        toolbar_inner=True,
        # HoloViews asks for WebGL, which leaves a figure blank if it is resized as it is first drawn.
        output_backend="canvas",
        sizing_mode="stretch_both",
        min_border_left=64,
        min_border_right=16,
        outline_line_color=None,
        styles={"font-size": "clamp(15px, 1.1vw, 21px)"},
    )
    plot.toolbar.update(autohide=True, logo=None)
    plot.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))
    for axis in plot.select(Axis):
        axis.update(
            minor_tick_line_color=None,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="1em",
            major_label_text_font_size="0.925em",
        )
        if isinstance(axis, LogAxis):
            axis.update(formatter=CustomJSTickFormatter(code=_LOG_LABEL))
    for ticker in plot.select(AdaptiveTicker):
        ticker.update(desired_num_ticks=5)


def template_keys(n_templates: int, alone: str, used: NDArray[np.bool_] | None = None) -> list[text.Key]:
    """A legend entry for each template: `alone` if there is only one."""
    if n_templates == 1:
        return [text.Key(alone, template_colour(0))]
    return [
        text.Key(
            f"{index + 1}" + ("" if used is None or used[index] else " (unused)"), template_colour(index)
        )
        for index in range(n_templates)
    ]


def follow(axis_range: Range1d, low: float, high: float, *, reset: bool = False) -> None:
    """Move a range to (low, high), unless the user has zoomed it."""
    low, high = float(low), float(high)
    zoomed = (axis_range.start, axis_range.end) != (axis_range.reset_start, axis_range.reset_end)
    axis_range.update(reset_start=low, reset_end=high)
    if reset or not zoomed:
        axis_range.update(start=low, end=high)


class SteadyLimits:
    """Limits that hold still from one iteration to the next, for as long as they suit the curves."""

    def __init__(self) -> None:
        self._held = (0.0, 0.0)

    def around(self, *arrays: ArrayLike, reset: bool = False) -> tuple[float, float]:
        low, high = limits(*arrays, margin=0.01)
        held_low, held_high = self._held
        if reset or low < held_low or high > held_high or high - low < 0.55 * (held_high - held_low):
            self._held = limits(*arrays, margin=0.08)
        return self._held


class Changes:
    """Tells whether what a drawing depends on has changed since it was last asked."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[object, ...]] = {}

    def forget(self, part: str) -> None:
        """Its work was dropped, so the next ask counts as a change."""
        self._seen.pop(part, None)

    def __call__(self, part: str, *inputs: object) -> bool:
        seen, self._seen[part] = self._seen.get(part), inputs
        return seen is None or not all(
            old is new or (isinstance(new, int | float | str | tuple | dict) and old == new)
            for old, new in zip(seen, inputs, strict=True)
        )


def on_click(plot: Model, action: Callable[[Event], None]) -> None:
    """A slow click counts too, and in a busy browser any click can be slow."""
    for kind in (Tap, PressUp):
        plot.on_event(kind, action)
