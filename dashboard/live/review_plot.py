"""The raster as the Events tab uses it: with the event under review marked, and a brush."""

import numpy as np
from bokeh.models import BoxSelectTool, PanTool

from gpcdl.plots import reduction, sizes
from gpcdl.plots.style import CHOSEN, DATA, LEFT_OUT
from gpcdl.plots.units import time_scale

from ..state.review import Event
from ..state.scene import Scene
from .lanes import ROWS
from .plot import Layer
from .raster import RasterPlot
from .text import Key

_LENGTHS_IN_VIEW = 10


class ReviewPlot(RasterPlot):
    name = "review"
    title = "Trace"
    help = (
        "Click an event to choose it, or a row to draw that trial. ↓ and ↑ step through the table, Delete "
        "rejects, and Ctrl+Z undoes."
    )
    most_for_rows = 0.3

    def __init__(self) -> None:
        super().__init__()
        figure = self.figure
        # Its buttons would lie over the few rows. Dragging and scrolling still work.
        figure.toolbar_location = None
        self._window_box, self._struck = Layer("left", "right"), Layer("x", "y")
        figure.vstrip(
            x0="left", x1="right", source=self._window_box.source, name="chosen event", level="underlay",
            fill_color=CHOSEN, fill_alpha=0.13, line_color=None,
        )  # fmt: skip
        figure.scatter(
            "x", "y", source=self._struck.source, y_range_name=ROWS, name="rejected", marker="x", size=9,
            color=DATA, line_width=2,
        )  # fmt: skip
        self._brush = BoxSelectTool(renderers=[], visible=False)
        self._brush.overlay.update(fill_color=LEFT_OUT, fill_alpha=0.25)
        figure.add_tools(self._brush)

    def outlines_trial(self) -> bool:
        return True

    def set_brushing(self, is_brushing: bool) -> None:
        self.figure.toolbar.active_drag = self._brush if is_brushing else self.figure.select_one(PanTool)

    def trials_between(self, low: float, high: float) -> list[int]:
        """Those whose rows a brush touches, or else those of the curve. Heights are on the curve's axis."""
        sight = self.sight
        bottom, top = round(self.lanes.row_at(low)), round(self.lanes.row_at(high))
        if sight.rows_are_trials and top >= 1 and (bottom >= 1 or sight.trial is None):
            return sorted(sight.order.trials[max(bottom, 1) - 1 : top])
        return sorted(sight.order.trials) if sight.trial is None else [sight.trial]

    def bring_into_view(self, scene: Scene, event: Event) -> None:
        """A zoom that the user chose is kept. Call this before `draw`."""
        assert scene.fit is not None
        time, view = time_scale(scene.recording), self.figure.x_range
        length, n_bins = scene.fit.templates.shape[-1], scene.recording.n_bins
        first, last = time.undo(view.start), time.undo(view.end)
        width = last - first
        if width > 0.9 * n_bins and n_bins > reduction.MOST_POINTS:
            width = min(_LENGTHS_IN_VIEW * length, n_bins)
        elif first <= event.onset and event.onset + length <= last:
            return
        start = float(np.clip(event.onset + (length - width) / 2, -0.5, max(n_bins - 0.5 - width, -0.5)))
        view.update(start=float(time.show(start)), end=float(time.show(start + width)))

    def mark(self, scene: Scene, event: Event | None) -> None:
        """Shade the chosen event's window, and cross out those that were rejected. Call this after `draw`."""
        fit = scene.fit
        if fit is None:
            self._window_box.clear()
            self._struck.clear()
            return
        time, first = time_scale(fit.recording), sizes.sharing_trials(fit)
        onsets = np.array([event.onset - 0.5] if event and first[scene.trial] == event.trial else [])
        self._window_box.show(left=time.show(onsets), right=time.show(onsets + fit.templates.shape[-1]))
        rejected = fit.settings.rejected or ()
        struck = [at for trial, at in rejected if trial < len(first) and first[trial] == first[scene.trial]]
        lag = sizes.peaks_of(fit).lag[fit.used.argmax()]
        self._struck.show(x=time.show(np.array(struck) + lag), y=np.full(len(struck), self.lanes.gap_row))
        self.keys = [key for key in self.keys if key.label != "✕ rejected"]
        self.keys += [Key("✕ rejected", "transparent")] * bool(struck)
