"""What all plots share: a named figure, sources that send only what changed, and ranges that keep a zoom."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJS, CustomJSTickFormatter, HoverTool, Range1d
from bokeh.plotting import figure
from markupsafe import Markup

from gpcdl.plots.style import template_colour
from gpcdl.plots.units import Floats

from . import text

_LOG_LABEL = """
const power = Math.round(Math.log10(tick))
if (Math.abs(power) < 4 || Math.abs(Math.log10(tick) - power) > 1e-6) return `${+tick.toPrecision(3)}`
return "10" + [...`${power}`].map(sign => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
"""


class Layer:
    """A Bokeh source with fixed columns."""

    def __init__(self, *columns: str) -> None:
        self.source = ColumnDataSource({column: [] for column in columns})

    def show(self, **columns: Any) -> None:
        old = self.source.data
        changed = {name: values for name, values in columns.items() if not _same(old[name], values)}
        if changed:
            old.update(changed)

    def clear(self) -> None:
        self.show(**{name: [] for name in self.source.data})


def _same(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    if isinstance(old, list | np.ndarray) and isinstance(new, list | np.ndarray):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new)


class Layers:
    """One layer for each template. `add(source, index)` puts a new one's glyphs on the figure."""

    def __init__(self, columns: Sequence[str], add: Callable[[Any, int], None], ready: int = 1) -> None:
        self._columns, self._add = columns, add
        self._layers: list[Layer] = []
        self._grow(ready)

    def show(self, rows: Iterable[Mapping[str, Any]]) -> None:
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

    def __init__(self, x_axis: str = "linear", y_axis: str = "linear", zoom: str = "") -> None:
        """`zoom` is "x" to pan and zoom along that axis only."""
        self.keys: list[text.Key] = []
        self.detail = ""
        self.figure: Any = figure(
            name=self.name,
            x_range=Range1d(start=0.1, end=1, reset_start=0.1, reset_end=1),
            y_range=Range1d(start=0.1, end=1, reset_start=0.1, reset_end=1),
            x_axis_type=x_axis,  # type: ignore[arg-type]
            y_axis_type=y_axis,  # type: ignore[arg-type]
            tools=f"{zoom}pan,{zoom}box_zoom,{zoom}wheel_zoom,reset",
            active_scroll=f"{zoom}wheel_zoom",
            toolbar_location="above",
            toolbar_inner=True,
            sizing_mode="stretch_both",
            min_border_left=64,
            min_border_right=16,
            outline_line_color=None,
            styles={"font-size": "clamp(15px, 1.1vw, 21px)"},
        )
        self.figure.toolbar.update(autohide=True, logo=None)
        self.figure.js_on_event("doubletap", CustomJS(code="cb_obj.origin.reset.emit()"))
        self.figure.axis.minor_tick_line_color = None
        self.figure.axis.axis_label_text_font_style = "normal"
        self.figure.axis.axis_label_text_font_size = "1em"
        self.figure.axis.major_label_text_font_size = "0.925em"
        axes: list[Any] = [self.figure.xaxis[0], self.figure.yaxis[0]]
        for axis, kind in zip(axes, (x_axis, y_axis), strict=True):
            axis.ticker.update(desired_num_ticks=5)
            if kind == "log":
                axis.formatter = CustomJSTickFormatter(code=_LOG_LABEL)

    def caption(self) -> Markup:
        return text.caption(self.title, self.help, self.keys, self.detail)

    def label_axes(self, x: str, y: str) -> None:
        self.figure.below[0].axis_label, self.figure.left[0].axis_label = x, y

    def add_hover(self, tooltips: Mapping[str, str], *renderers: Any, mode: str = "mouse") -> Any:
        hover = HoverTool(tooltips=list(tooltips.items()), renderers=list(renderers), visible=False)
        hover.update(mode=mode, line_policy="nearest")
        self.figure.add_tools(hover)
        return hover


def template_keys(n_templates: int, alone: str, used: Any = None) -> list[text.Key]:
    """A legend entry for each template: `alone` if there is only one."""
    if n_templates == 1:
        return [text.Key(alone, template_colour(0))]
    return [
        text.Key(
            f"{index + 1}" + ("" if used is None or used[index] else " (unused)"), template_colour(index)
        )
        for index in range(n_templates)
    ]


def follow(axis_range: Any, low: float, high: float, *, reset: bool = False) -> None:
    """Move a range to (low, high), unless the user has zoomed it."""
    low, high = float(low), float(high)
    zoomed = (axis_range.start, axis_range.end) != (axis_range.reset_start, axis_range.reset_end)
    axis_range.update(reset_start=low, reset_end=high)
    if reset or not zoomed:
        axis_range.update(start=low, end=high)


def limits(*arrays: Any, margin: float = 0.06) -> tuple[float, float]:
    """The extent of the finite values, with a margin."""
    values = np.concatenate([np.ravel(array) for array in arrays] + [np.empty(0)])
    finite: Floats = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    room = margin * ((high - low) or abs(high) or 1.0)
    return float(low - room), float(high + room)


class SteadyLimits:
    """Limits that hold still from one iteration to the next, for as long as they suit the curves."""

    def __init__(self) -> None:
        self._held = (0.0, 0.0)

    def around(self, *arrays: Any, reset: bool = False) -> tuple[float, float]:
        low, high = limits(*arrays, margin=0.01)
        held_low, held_high = self._held
        if reset or low < held_low or high > held_high or high - low < 0.55 * (held_high - held_low):
            self._held = limits(*arrays, margin=0.08)
        return self._held


class Changes:
    """Tells whether what a drawing depends on has changed since it was last asked."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[Any, ...]] = {}

    def __call__(self, part: str, *inputs: Any) -> bool:
        seen, self._seen[part] = self._seen.get(part), inputs
        return seen is None or not all(
            old is new or (isinstance(new, int | float | str | tuple | dict) and old == new)
            for old, new in zip(seen, inputs, strict=True)
        )
