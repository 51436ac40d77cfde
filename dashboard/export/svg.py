"""The four figures as SVG for papers: what Bokeh would draw, redrawn with Matplotlib."""

import io
import threading
from typing import Any

import numpy as np
from bokeh import models
from matplotlib import rc_context
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..live import main_plots
from ..live.lanes import ROWS
from ..state.scene import Scene

_POINTS_PER_PIXEL = 0.6
# Matplotlib's settings are global.
_lock = threading.Lock()


def svg_of(name: str, scene: Scene) -> bytes:
    plot = main_plots()[name]
    plot.draw(scene)
    source, buffer = plot.figure, io.BytesIO()
    # Text stays editable, and a dollar sign in a unit stays a dollar sign.
    with _lock, rc_context({"svg.fonttype": "none", "font.size": 9, "axes.spines.top": False}):
        figure = Figure((7, 2.8) if name == "raster" else (3.5, 2.8), layout="constrained")
        axes = figure.subplots()
        rows = axes.twinx()
        for renderer in source.renderers:
            if len(next(iter(renderer.data_source.data.values()))):
                _draw(
                    rows if renderer.y_range_name == ROWS else axes, renderer.glyph, renderer.data_source.data
                )
        _set_axes(axes, rows, source)
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Title": plot.title})
    return buffer.getvalue()


def _set_axes(axes: Any, rows: Any, source: Any) -> None:
    def kind(scale: Any) -> str:
        return "log" if isinstance(scale, models.LogScale) else "linear"

    axes.set(xscale=kind(source.x_scale), xlim=(source.x_range.start, source.x_range.end))
    axes.set(yscale=kind(source.y_scale), ylim=(source.y_range.start, source.y_range.end))
    axes.set_xlabel(source.below[0].axis_label, parse_math=False)
    axes.set_ylabel(source.left[0].axis_label, parse_math=False)
    if ROWS in source.extra_y_ranges:
        rows.set_ylim(source.extra_y_ranges[ROWS].start, source.extra_y_ranges[ROWS].end)
    if source.right and source.right[0].visible:
        rows.set_ylabel(source.right[0].axis_label, loc="top")
        for own, (low, high) in ((axes, source.left[0].bounds), (rows, source.right[0].bounds)):
            own.set_yticks([tick for tick in own.get_yticks() if low <= tick <= high])
    else:
        rows.set_axis_off()
        axes.spines["right"].set_visible(False)


def _draw(axes: Any, glyph: Any, data: dict[str, Any]) -> None:
    def column(name: str) -> Any:
        value = getattr(glyph, name)
        return data.get(value, value) if isinstance(value, str) else value

    if isinstance(glyph, models.Line | models.MultiLine):
        is_one = isinstance(glyph, models.Line)
        curves = (
            [(column("x"), column("y"))] if is_one else list(zip(column("xs"), column("ys"), strict=True))
        )
        colours = np.broadcast_to(column("line_color"), len(curves))
        style = {"linewidth": _POINTS_PER_PIXEL * column("line_width"), "alpha": column("line_alpha")}
        for (x, y), colour in zip(curves, colours, strict=True):
            axes.plot(x, y, "--" if glyph.line_dash else "-", color=str(colour), **style)
    elif isinstance(glyph, models.VArea):
        axes.fill_between(
            column("x"), column("y1"), column("y2"), color=glyph.fill_color, alpha=glyph.fill_alpha, lw=0
        )
    elif isinstance(glyph, models.Segment):
        axes.vlines(column("x0"), column("y0"), column("y1"), color=glyph.line_color, linewidth=0.5)
    elif isinstance(glyph, models.Scatter):
        marker, size = "o" if glyph.marker == "circle" else "v", (_POINTS_PER_PIXEL * column("size")) ** 2
        axes.scatter(column("x"), column("y"), size, column("fill_color"), marker=marker, linewidths=0)
    elif isinstance(glyph, models.Image):
        mapper: Any = glyph.color_mapper
        x, y, width, height = (data[name][0] for name in ("x", "y", "dw", "dh"))
        shading = {"cmap": ListedColormap(mapper.palette), "vmin": mapper.low, "vmax": mapper.high}
        axes.imshow(
            data["image"][0],
            extent=(x, x + width, y, y + height),
            origin="lower",
            aspect="auto",
            interpolation="none",
            **shading,
        )
    elif isinstance(glyph, models.Text):
        for x, y, label in zip(column("x"), column("y"), column("text"), strict=True):
            axes.text(x, y, label, weight="bold", clip_on=True)
