"""The plain plots of the tabs: curves, points and a band, on axes that follow them."""

from collections.abc import Callable, Sequence
from typing import Any

from bokeh.models import FixedTicker, TapTool

from gpcdl.plots.style import DATA, template_colour

from .plot import Layer, Plot, follow, limits


class Chart(Plot):
    """Its renderers are named "<name> curves", "<name> points" and "<name> band"."""

    def __init__(self, name: str, title: str, sentence: str) -> None:
        self.name, self.title, self.help = name, title, sentence
        super().__init__()
        self.band, self.points = Layer("x", "lower", "upper"), Layer("x", "y", "colour")
        self.curves = Layer("xs", "ys", "colour", "width", "alpha", "label")
        figure = self.figure
        figure.varea(
            "x", "lower", "upper", source=self.band.source, name=f"{name} band", color=DATA, alpha=0.25
        )
        curves = figure.multi_line(
            "xs",
            "ys",
            source=self.curves.source,
            name=f"{name} curves",
            line_color="colour",
            line_width="width",
            line_alpha="alpha",
        )
        self._dots = figure.scatter(
            "x", "y", source=self.points.source, name=f"{name} points", size=7, color="colour", alpha=0.8
        )
        self.add_hover({"": "@label", "x": "$snap_x", "y": "$snap_y"}, curves)
        self.add_hover({"x": "@x", "y": "@y"}, self._dots)

    def show_curves(self, curves: Sequence[tuple[Any, Any, str, float, float, str]]) -> None:
        """Each is (x, y, colour, width, alpha, label)."""
        self.curves.show(
            **{name: [curve[at] for curve in curves] for at, name in enumerate(self.curves.source.data)}
        )

    def frame(self, x_label: str, y_label: str, *, x_margin: float = 0.0, also: Sequence[float] = ()) -> None:
        curves, points, band = (layer.source.data for layer in (self.curves, self.points, self.band))
        follow(self.figure.x_range, *limits(*curves["xs"], points["x"], band["x"], margin=x_margin))
        follow(self.figure.y_range, *limits(*curves["ys"], points["y"], band["lower"], band["upper"], also))
        self.label_axes(x_label, y_label)


class SweepChart(Chart):
    """A value at each step of a grid. A click on one calls `adopt` with its place."""

    def __init__(self, name: str, title: str, sentence: str, adopt: Callable[[int], None]) -> None:
        super().__init__(name, title, sentence)
        self._errors, self._current = Layer("x", "lower", "upper"), Layer("x", "y")
        figure, selection = self.figure, self.points.source.selected
        figure.segment(
            "x",
            "lower",
            "x",
            "upper",
            source=self._errors.source,
            name=f"{name} errors",
            color=DATA,
            line_width=2,
        )
        figure.scatter(
            "x",
            "y",
            source=self._current.source,
            name=f"{name} current",
            size=24,
            fill_color=None,
            line_color=template_colour(1),
            line_width=2.5,
        )
        self._dots.glyph.update(size=14, fill_alpha=1)
        self._dots.nonselection_glyph = None
        figure.add_tools(TapTool(renderers=[self._dots], visible=False))
        figure.xaxis.ticker = FixedTicker()
        figure.hover[1].tooltips = [(title, "@y{0.[000]}"), ("", "Click to adopt")]

        def clicked(attr: str, old: list[int], new: list[int]) -> None:
            if new:
                selection.indices = []
                adopt(new[0])

        selection.on_change("indices", clicked)

    def show_steps(
        self, labels: Sequence[str], values: Any, errors: Any, colours: Sequence[str], current: int | None
    ) -> None:
        x = list(range(len(values)))
        self.figure.xaxis.ticker.ticks = list(range(len(labels)))
        self.figure.xaxis.major_label_overrides = dict(enumerate(labels))
        self.show_curves([(x, values, DATA, 2, 0.7, self.title)])
        self.points.show(x=x, y=values, colour=list(colours[: len(x)]))
        self._errors.show(x=x, lower=values - errors, upper=values + errors)
        marked = [current] if current is not None and current < len(x) else []
        self._current.show(x=marked, y=[float(values[at]) for at in marked])
        follow(self.figure.x_range, -0.5, len(labels) - 0.5)
        follow(self.figure.y_range, *limits(values - errors, values + errors, margin=0.12))
