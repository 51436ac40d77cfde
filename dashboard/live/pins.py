"""Pinned fits, as faint lettered curves behind the live one."""

from collections.abc import Callable, Iterable
from typing import Any

from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import Floats

from ..state.scene import Pin
from .plot import Layer


class PinnedCurves:
    def __init__(self, figure: Any) -> None:
        self._curves, self._labels = Layer("xs", "ys", "colour", "label"), Layer("x", "y", "label")
        figure.multi_line(
            "xs", "ys", source=self._curves.source, name="pins",
            line_color="colour", line_alpha=0.55, line_width=1.75, line_dash="dashed",
        )  # fmt: skip
        figure.text(
            "x", "y", "label", source=self._labels.source, name="pin labels",
            text_color=DATA, text_font_style="bold", text_font_size="1.05em", x_offset=3, y_offset=-1,
        )  # fmt: skip

    def show(self, curves: Iterable[tuple[Pin, Floats, Floats]], place: Callable[[Floats, int], int]) -> None:
        """`curves` holds (pin, x, a row for each template). `place(row, n)` is where the nth letter goes."""
        curves = list(curves)
        rows = [(pin.label, x, y, index) for pin, x, ys in curves for index, y in enumerate(ys)]
        self._curves.show(
            xs=[x for _, x, _, _ in rows],
            ys=[y for _, _, y, _ in rows],
            colour=[template_colour(index) for *_, index in rows],
            label=[label for label, *_ in rows],
        )
        spots = [(x, ys[0], place(ys[0], n)) for n, (_, x, ys) in enumerate(curves)]
        self._labels.show(
            x=[float(x[at]) for x, _, at in spots],
            y=[float(y[at]) for _, y, at in spots],
            label=[pin.label for pin, _, _ in curves],
        )
