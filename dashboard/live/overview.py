"""A strip with the whole of a long trace, and a box around the part that the raster shows."""

import numpy as np
from bokeh.models import Range1d, RangeTool
from bokeh.plotting import figure

from gpcdl.plots import reduction
from gpcdl.plots.alignment import on_channel
from gpcdl.plots.columns import stretches_of
from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import time_scale

from ..state.scene import Scene
from .marks import without_left_out
from .plot import Changes, Layer, follow

HEIGHT = 34
_POINTS = 1600


def is_long(scene: Scene) -> bool:
    return scene.recording.n_bins > reduction.MOST_POINTS


class OverviewStrip:
    def __init__(self, view: Range1d, name: str) -> None:
        self._changed = Changes()
        self._trace = Layer("x", "y")
        self._times, self._values = Range1d(start=0, end=1), Range1d(start=0, end=1)
        self.figure = figure(
            name=name, x_range=self._times, y_range=self._values, tools="", toolbar_location=None,
            x_axis_type=None, y_axis_type=None, height=HEIGHT, sizing_mode="stretch_width",
            min_border=1, min_border_left=64, min_border_right=16,
            outline_line_color=DATA, outline_line_alpha=0.4,
        )  # fmt: skip
        self.figure.line("x", "y", source=self._trace.source, name=f"{name} trace", color=DATA)
        box = RangeTool(x_range=view)
        box.overlay.update(fill_color=template_colour(0), fill_alpha=0.12, line_color=template_colour(0))
        box.overlay.update(line_alpha=1, line_width=1.5, line_dash="solid")
        self.figure.add_tools(box)

    def draw(self, scene: Scene, trial: int | None, are_counts: bool) -> None:
        recording, fit = scene.recording, scene.fit
        left_out = stretches_of(fit)
        if not self._changed("trace", recording, trial, scene.channel, are_counts, left_out):
            return
        trials = without_left_out(on_channel(recording.values, scene.channel), fit, 0)
        curve = reduction.trial_average(trials) if trial is None else trials[trial]
        bins, values = (
            reduction.averaged(curve, _POINTS // 2) if are_counts else reduction.envelope(curve, _POINTS)
        )
        time = time_scale(recording)
        self._trace.show(x=time.show(bins), y=values.astype(np.float32))
        follow(self._times, *time.show([-0.5, recording.n_bins - 0.5]), reset=True)
        follow(self._values, *reduction.limits(values), reset=True)
