"""Pinned fits, as lettered curves behind the live one, each in its own colour and dashes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bokeh.plotting import figure

from gpcdl.plots.style import template_colour
from gpcdl.plots.units import Floats

from ..state.scene import Pin
from .plot import Layer


class PinStyle(NamedTuple):
    """`dash` is Bokeh's name for the pattern, and also a class in text.css."""

    colour: str
    dash: str


# From Paul Tol's colour-blind-safe palettes, and unlike the first templates' colours.
PIN_STYLES = {
    "A": PinStyle("#EE7733", "dashed"),
    "B": PinStyle("#BB55AA", "dotdash"),
    "C": PinStyle("#999933", "solid"),
    "D": PinStyle("#22AA99", "dotted"),
}


class PinnedCurve(NamedTuple):
    """`template` is the live template that this one is set beside."""

    pin: Pin
    template: int
    x: Floats
    y: Floats


class PinnedCurves:
    def __init__(self, plot: figure) -> None:
        self._curves = Layer("xs", "ys", "colour", "dash", "label")
        self._labels = Layer("x", "y", "label", "colour")
        plot.multi_line(
            "xs", "ys", source=self._curves.source, name="pins",
            line_color="colour", line_dash="dash", line_alpha=0.9, line_width=2,
        )  # fmt: skip
        plot.text(
            "x", "y", "label", source=self._labels.source, name="pin labels",
            text_color="colour", text_font_style="bold", text_font_size="1.05em", x_offset=3, y_offset=-1,
        )  # fmt: skip

    def show(self, curves: Sequence[PinnedCurve], place: Callable[[Floats, int], int]) -> None:
        """`place(y, n)` is the index at which the nth pin's letter goes."""
        self._curves.show(
            xs=[curve.x for curve in curves],
            ys=[curve.y for curve in curves],
            colour=[_colour(curve) for curve in curves],
            dash=[PIN_STYLES[curve.pin.label].dash for curve in curves],
            label=[curve.pin.label for curve in curves],
        )
        lettered = list({curve.pin.label: curve for curve in reversed(curves)}.values())[::-1]
        spots = [(curve, place(curve.y, n)) for n, curve in enumerate(lettered)]
        self._labels.show(
            x=[float(curve.x[at]) for curve, at in spots],
            y=[float(curve.y[at]) for curve, at in spots],
            label=[curve.pin.label for curve in lettered],
            colour=[PIN_STYLES[curve.pin.label].colour for curve in lettered],
        )


def _colour(curve: PinnedCurve) -> str:
    """Among several templates, colour must say which is which."""
    is_alone = len(curve.pin.frame.fit.templates) == 1
    return PIN_STYLES[curve.pin.label].colour if is_alone else template_colour(curve.template)
