"""A HoloViews figure, put together mark by mark, and styled alike for Bokeh and for Matplotlib."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Literal, TypedDict, Unpack

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from holoviews.core import Dimensioned
from holoviews.plotting.bokeh.element import ElementPlot
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from .style import FAINT_AREA

Dash = Literal["solid", "dashed", "dotted", "dashdot", "dotdash"]
Marker = Literal["circle", "inverted_triangle", "star", "square"]
Options = Mapping[str, object]

# HoloViews keeps every figure's options in one table, which it does not guard.
LOCK = threading.RLock()

_POINTS_PER_PIXEL = 0.6
_MATPLOTLIB_DASHES = {"solid": "-", "dashed": "--", "dotted": ":", "dashdot": "-.", "dotdash": "-."}
_MATPLOTLIB_MARKERS = {"circle": "o", "inverted_triangle": "v", "star": "*", "square": "s"}


class _LineStyle(TypedDict, total=False):
    label: str
    name: str
    width: float
    alpha: float
    dash: Dash


class Sketch:
    """`x` and `y` are each (a name, the axis's label). HoloViews links axes that have the same name.

    A mark's `label` is its entry in the legend. Its Bokeh renderer is called "<figure's name> <mark's name>".
    """

    def __init__(
        self,
        name: str,
        title: str,
        *,
        x: tuple[str, str],
        y: tuple[str, str],
        logx: bool = False,
        logy: bool = False,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
        xticks: Sequence[tuple[float, str]] | None = None,
        yticks: Sequence[tuple[float, str]] | None = None,
    ) -> None:
        self._name = name
        self._x = hv.Dimension(x[0], label=_literal(x[1]))
        self._y = hv.Dimension(y[0], label=_literal(y[1]))
        self._marks: list[hv.Element] = []
        given = {
            "xlim": xlim,
            "ylim": ylim,
            "xticks": xticks and list(xticks),
            "yticks": yticks and list(yticks),
        }
        self._frame: dict[str, object] = {name: value for name, value in given.items() if value}
        # HoloViews fills in whatever a title has between braces.
        self._frame["title"] = _literal(title).replace("{", "{{").replace("}", "}}")
        self._frame |= {"logx": logx, "logy": logy}

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, **style: Unpack[_LineStyle]) -> None:
        width, alpha, dash = style.get("width", 2.5), style.get("alpha", 1.0), style.get("dash", "solid")
        self._add(
            self._mark(hv.Curve, (x, y), style.get("label", "")),
            style.get("name") or style.get("label", ""),
            bokeh={
                "color": colour,
                "line_width": width,
                "alpha": alpha,
                "line_dash": dash,
                "tools": ["hover"],
            },
            matplotlib={
                "color": colour,
                "linewidth": _POINTS_PER_PIXEL * width,
                "alpha": alpha,
                "linestyle": _MATPLOTLIB_DASHES[dash],
            },
        )

    def lines(
        self, curves: Iterable[tuple[ArrayLike, ArrayLike]], colour: str, **style: Unpack[_LineStyle]
    ) -> None:
        """Many (x, y) curves as one mark, with a gap after each."""
        pieces = [
            np.pad([_floats(x), _floats(y)], ((0, 0), (0, 1)), constant_values=np.nan) for x, y in curves
        ]
        x, y = np.hstack([np.empty((2, 0)), *pieces])[:, :-1]
        self.line(x, y, colour, **style)

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        *,
        label: str = "",
        name: str = "",
        size: float = 7,
        alpha: float = 0.9,
        marker: Marker = "circle",
        hollow: bool = False,
    ) -> None:
        self._add(
            self._mark(hv.Scatter, (x, y), label),
            name or label,
            bokeh={
                "color": colour,
                "size": size,
                "marker": marker,
                "line_alpha": alpha,
                "fill_alpha": 0 if hollow else alpha,
                "line_width": 3 if hollow else 1,
                "tools": [] if hollow else ["hover"],
            },
            matplotlib={
                "edgecolors": colour,
                "facecolors": "none" if hollow else colour,
                "s": (_POINTS_PER_PIXEL * size) ** 2,
                "marker": _MATPLOTLIB_MARKERS[marker],
                "alpha": alpha,
            },
        )

    def band(
        self,
        x: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        colour: str,
        *,
        label: str = "",
        name: str = "band",
        alpha: float = FAINT_AREA,
    ) -> None:
        self._add(
            self._mark(hv.Area, (x, lower, upper), label),
            name,
            bokeh={"color": colour, "fill_alpha": alpha, "line_alpha": 0},
            matplotlib={"color": colour, "alpha": alpha, "linewidth": 0},
        )

    def error_bars(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, *, name: str = "errors"
    ) -> None:
        bars = zip(_floats(x), _floats(lower), _floats(upper), strict=True)
        self.lines((((at, at), (low, high)) for at, low, high in bars), colour, name=name, width=2)

    def histogram(
        self,
        edges: ArrayLike,
        counts: ArrayLike,
        colour: str,
        *,
        label: str = "",
        name: str = "",
        alpha: float = 0.7,
    ) -> None:
        self._add(
            self._mark(hv.Histogram, (edges, counts), label),
            name or label,
            bokeh={"color": colour, "fill_alpha": alpha, "line_alpha": 0, "tools": ["hover"]},
            matplotlib={"facecolor": colour, "alpha": alpha, "linewidth": 0},
        )

    def heat_map(
        self,
        values: ArrayLike,
        bounds: tuple[float, float, float, float],
        palette: Sequence[str],
        extent: tuple[float, float],
        *,
        name: str = "heat map",
        colour_bar: bool = False,
    ) -> None:
        """The first row is at the bottom of `bounds`, which are (left, bottom, right, top). NaN is clear."""
        shading = {
            "cmap": list(palette),
            "clim": extent,
            "colorbar": colour_bar,
            "clipping_colors": {"NaN": "transparent"},
        }
        image = hv.Image(_floats(values)[::-1], [self._x, self._y], "shade", bounds=bounds)
        bar = {"colorbar_opts": {"width": 10, "padding": 4}, "clabel": ""}
        self._add(image, name, bokeh=shading | bar, matplotlib=shading | {"interpolation": "none"})

    def figure(self) -> hv.Overlay:
        if not self._marks:
            self.line([], [], "gray", name="nothing")
        has_legend = any(mark.label for mark in self._marks)
        frame = self._frame | {"show_legend": has_legend}
        return _styled(
            hv.Overlay(self._marks, group=self._name),
            bokeh=frame
            | {
                "width": 440,
                "height": 320,
                "show_grid": True,
                "legend_position": "top",
                "legend_opts": {"border_line_alpha": 0, "padding": 0, "margin": 0, "spacing": 10},
                "hooks": [partial(_name_figure, self._name)],
            },
            matplotlib=frame | {"aspect": 1.4, "show_frame": False, "legend_position": "best"},
        )

    def _mark(self, kind: type[hv.Element], columns: Sequence[ArrayLike], label: str) -> hv.Element:
        values = [self._y, "upper"][: len(columns) - 1]
        return kind(tuple(map(_floats, columns)), kdims=[self._x], vdims=values, label=self._legend(label))

    def _legend(self, label: str) -> str:
        # HoloViews would take a label that is a dimension's name for that dimension's values.
        is_taken = label in (self._x.name, self._x.label, self._y.name, self._y.label, "upper")
        return _literal(label) + "\u200b" * bool(label and is_taken)

    def _add(self, mark: hv.Element, name: str, bokeh: Options, matplotlib: Options) -> None:
        hooks = [partial(_name_renderer, f"{self._name} {name or 'mark'}")]
        legend = {"show_legend": bool(mark.label)}
        self._marks.append(_styled(mark, {**bokeh, **legend, "hooks": hooks}, {**matplotlib, **legend}))


def _styled(figure: Dimensioned, bokeh: Options, matplotlib: Options) -> Dimensioned:
    with LOCK:
        if "matplotlib" in hv.Store.renderers:
            figure.opts(backend="matplotlib", **matplotlib)
        return figure.opts(backend="bokeh", **bokeh)


def _name_figure(name: str, plot: ElementPlot, _: hv.Element) -> None:
    plot.state.name = name


def _name_renderer(name: str, plot: ElementPlot, _: hv.Element) -> None:
    if "glyph_renderer" in plot.handles:
        plot.handles["glyph_renderer"].name = name


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


def _literal(words: str) -> str:
    """Bokeh would read these marks as TeX, and fetch MathJax from the web."""
    return words.replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")
