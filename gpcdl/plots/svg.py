"""A figure as SVG for papers, drawn by HoloViews with Matplotlib."""

import io
from collections.abc import Callable

import holoviews as hv
import holoviews.plotting.mpl
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .sketch import LOCK


def svg_of(make: Callable[[], hv.Overlay], inches: tuple[float, float] = (4.6, 2.8)) -> bytes:
    """`make` builds the figure. It is called here, since a figure is styled only for the loaded backends."""
    buffer = io.BytesIO()
    # Text stays editable, and a dollar sign in a unit stays a dollar sign.
    with (
        LOCK,
        rc_context({"svg.fonttype": "none", "text.parse_math": False, "font.size": 9, "legend.fontsize": 8}),
    ):
        # A figure of our own keeps pyplot, and its windows, out of a server's threads.
        canvas = Figure(inches, layout="constrained")
        axes = canvas.subplots()
        renderer = hv.Store.renderers["matplotlib"]
        renderer.get_plot(make(), fig=canvas, axis=axes)
        if (legend := axes.get_legend()) is not None:
            labels = [entry.get_text() for entry in legend.get_texts()]
            handles = [handle for handle in legend.legend_handles if handle is not None]
            legend.remove()
            canvas.legend(handles, labels, loc="outside right upper", frameon=False)
        for axis, scale in ((axes.xaxis, axes.get_xscale()), (axes.yaxis, axes.get_yscale())):
            if scale == "log":
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
        axes.set_box_aspect(None)
        axes.set_aspect("auto")
        canvas.savefig(buffer, format="svg", metadata={"Date": None, "Title": axes.get_title()})
    return buffer.getvalue()
