"""The data, with the fitted mean and the events on the same time axis."""

import math

import numpy as np

import gpcdl
from gpcdl.plots import reduction
from gpcdl.plots.alignment import by_peak_time, on_channel
from gpcdl.plots.columns import settings_of, stretches_of
from gpcdl.plots.style import DATA, fit_colour, template_colour
from gpcdl.plots.units import Floats, holds_counts, is_one_spike_a_bin, time_scale, value_scale

from ..state.scene import Scene
from .lanes import ROWS, Lanes
from .marks import EventMarks, RecordedSpikes, Shading, Sight, without_left_out
from .plot import Changes, Layer, Plot, SteadyLimits, follow
from .rows import Rows, TrialOrder, trial_order
from .text import Key

Curve = tuple[Floats, Floats]

# The toolbar lies over the top rows, which must stay visible and take clicks.
_CLEAR_TOOLBAR = """
:host { background: none !important; opacity: 1 !important; pointer-events: none; }
:host > * { pointer-events: auto; background: var(--mui-palette-background-default, white); }
"""


class RasterPlot(Plot):
    name = "raster"
    title = "Data and fit"
    help = (
        "The data, with the fitted mean over it and a marker at each event's peak. Click a row to draw it "
        "below. Scroll to zoom, drag to pan and double-click to reset; long traces gain detail as you zoom."
    )
    most_for_rows = 0.5

    def __init__(self) -> None:
        super().__init__(zoom="x")
        figure = self.figure
        figure.xaxis.ticker.desired_num_ticks = 8
        figure.xaxis.formatter.use_scientific = False
        figure.left[0].ticker.desired_num_ticks = 3
        figure.toolbar.stylesheets = [_CLEAR_TOOLBAR]
        figure.xaxis.axis_label_standoff = 0
        figure.grid.grid_line_color = None
        self._changed, self._limits = Changes(), SteadyLimits()
        self.lanes = Lanes(figure, gap=0.08)
        self._rows = Rows(figure, self.lanes)
        self._shading = Shading(figure, self.lanes)
        self._data, self._fitted, self._chosen = Layer("x", "y"), Layer("x", "y"), Layer("bottom", "top")
        figure.hstrip(
            y0="bottom", y1="top", source=self._chosen.source, y_range_name=ROWS, name="chosen row",
            fill_color=None, line_color=template_colour(0), line_alpha=0.7,
        )  # fmt: skip
        data = figure.line("x", "y", source=self._data.source, name="data", color=DATA, alpha=0.75)
        self._line = figure.line("x", "y", source=self._fitted.source, name="fitted", line_width=2)
        self.add_hover({"time": "@x{0.[0000]}", "data": "@y"}, data)
        self.add_hover({"time": "@x{0.[0000]}", "fit": "@y"}, self._line)
        self._recorded = RecordedSpikes(figure, self.lanes)
        self._events = EventMarks(figure, self.lanes)
        self._counts = False
        self._channels: list[int] = []
        self.sight = Sight((0, 0), None, TrialOrder(()), False)
        if self.name != RasterPlot.name:
            for renderer in figure.renderers:
                renderer.name = f"{self.name} {renderer.name}"

    def shows_average(self, scene: Scene) -> bool:
        """Whether the curve is the trial average, rather than the one trial that `scene` names."""
        recording, fit = scene.recording, scene.fit
        one_unit = self._counts and recording.n_channels == 1
        return recording.n_trials > 1 and (one_unit or (fit is not None and fit.shared_codes))

    def draw(self, scene: Scene) -> None:
        recording, fit, changed = scene.recording, scene.fit, self._changed
        time = time_scale(recording)
        is_new = changed("grid", recording.name, recording.n_bins, time)
        if is_new:
            follow(self.figure.x_range, *time.show([-0.5, recording.n_bins - 0.5]), reset=True)
        if changed("kind", recording, fit and fit.likelihood):
            self._counts = holds_counts(recording, fit)
        order = self.sight.order
        if changed("order", recording, scene.arrangement, fit and settings_of(fit).group_by):
            order = trial_order(scene)
        trial = None if self.shows_average(scene) else scene.trial
        sight = self.sight = Sight(self._window(recording), trial, order, self._rows_are_trials(recording))
        self._channels = _channel_order(scene)
        left_out = stretches_of(fit)
        data = (recording, sight.window, order.trials, order.label, self._counts, left_out)

        if changed("rows", *data, self._row_choice(scene)):
            self._draw_rows(scene)
        self._outline_row(scene)
        if changed("curves", *data, fit, trial, scene.channel):
            self._draw_curves(scene, is_new)
            self._shading.draw(fit, sight)
            self._recorded.draw(scene.spike_times)
            if fit is None:
                self._events.clear()
            else:
                self._events.draw(fit, sight)
            self._explain(scene)

    def picked_at(self, value: float) -> dict[str, int]:
        """The trial or the channel whose row is at this height, if one is."""
        row = round(self.lanes.row_at(value)) - 1
        name, shown = (
            ("trial", self.sight.order.trials) if self.sight.rows_are_trials else ("channel", self._channels)
        )
        return {name: shown[row]} if row in range(len(shown)) else {}

    def _window(self, recording: gpcdl.Recording) -> tuple[int, int]:
        """The bins to send: all of a short trial, or those in view and a little to each side."""
        if recording.n_bins <= reduction.MOST_POINTS:
            return 0, recording.n_bins
        time, view = time_scale(recording), self.figure.x_range
        first, last = sorted((time.undo(view.start), time.undo(view.end)))
        spare = (last - first) / 4 + 2
        start = min(max(math.floor(first - spare), 0), recording.n_bins - 1)
        return start, max(min(math.ceil(last + spare), recording.n_bins), start + 1)

    def _rows_are_trials(self, recording: gpcdl.Recording) -> bool:
        return recording.n_channels == 1 and recording.n_trials > 1

    def _row_choice(self, scene: Scene) -> tuple[object, ...]:
        """What else the upper lane depends on: for channels, the trial shown and their order."""
        return () if scene.recording.n_channels == 1 else (self.sight.trial, tuple(self._channels))

    def _row_values(self, scene: Scene, values: Floats) -> tuple[Floats, str]:
        if scene.recording.n_channels > 1:
            return self._shown(values)[self._channels], "Channel" if scene.fit is None else "Sorted channel"
        rows = self._in_order(values.reshape(len(values), -1))
        return rows if len(values) > 1 or self._counts else rows[:0], self.sight.order.label or "Trial"

    def _in_order(self, trials: Floats) -> Floats:
        return trials[list(self.sight.order.trials)] if self.sight.order.groups else trials

    def _shown(self, trials: Floats) -> Floats:
        trial = self.sight.trial
        return reduction.trial_average(self._in_order(trials)) if trial is None else trials[trial]

    def _draw_rows(self, scene: Scene) -> None:
        first, last = self.sight.window
        values = without_left_out(scene.recording.values[..., first:last], scene.fit, first)
        rows, label = self._row_values(scene, values)
        self.lanes.arrange(len(rows), min(self.most_for_rows, 0.05 + 0.04 * len(rows)), label)
        order = self.sight.order if self.sight.rows_are_trials else TrialOrder(())
        self._rows.draw(rows, first, time_scale(scene.recording), self._counts, order)

    def outlines_trial(self) -> bool:
        return self.sight.trial is not None

    def _outline_row(self, scene: Scene) -> None:
        rows = []
        if self.sight.rows_are_trials and self.outlines_trial() and scene.trial in self.sight.order.trials:
            rows = [self.sight.order.trials.index(scene.trial) + 1]
        self._chosen.show(bottom=[row - 0.5 for row in rows], top=[row + 0.5 for row in rows])

    def _curve(self, scene: Scene, values: Floats, *, whole: bool = False) -> Curve:
        """(times, values) in the window. Unless `whole`, what was left out is missing."""
        first, last = self.sight.window
        trials = on_channel(values, scene.channel)[:, first:last]
        curve = self._shown(trials if whole else without_left_out(trials, scene.fit, first))
        bins, reduced = reduction.averaged(curve) if self._counts else reduction.envelope(curve)
        return time_scale(scene.recording).show(bins + first), value_scale(scene.recording, scene.fit).show(
            reduced
        )

    def _data_curve(self, scene: Scene) -> Curve:
        return self._curve(scene, scene.recording.values)

    def _draw_curves(self, scene: Scene, is_new: bool) -> None:
        recording, fit = scene.recording, scene.fit
        times, data = self._data_curve(scene)
        fitted_times, fitted = (np.empty(0), np.empty(0)) if fit is None else self._curve(scene, fit.mean)
        low, high = self._limits.around(data, fitted, [0] * (not len(data)), reset=is_new)
        if scene.spike_times is not None:
            high += 0.1 * (high - low)
        if stretches_of(fit) and self.sight.trial is not None and len(data):
            # An artefact is still drawn, but it does not set the scale.
            data = np.clip(self._curve(scene, recording.values, whole=True)[1], low, high)
        self._data.show(x=times, y=data)
        self._fitted.show(x=fitted_times, y=fitted)
        self.lanes.fit_curve(low, high, reset=True)
        self.label_axes(f"Time ({time_scale(recording).unit})", value_scale(recording, fit).unit)

    def _explain(self, scene: Scene) -> None:
        recording, trial = scene.recording, self.sight.trial
        n_templates = 1 if scene.fit is None else len(scene.fit.templates)
        self._line.glyph.line_color = fit_colour(n_templates)
        n_shown = len(self.sight.order.trials)
        average = "trial average" if n_shown == recording.n_trials else f"average of {n_shown} trials"
        shown = [average if trial is None else f"trial {trial + 1}"] * (recording.n_trials > 1)
        shown += [channel_name(recording, scene.channel)] * (recording.n_channels > 1)
        self.keys = [
            Key(", ".join(shown) or "data", DATA, "thin"),
            Key("fitted rate" if self._counts else "fit", fit_colour(n_templates)),
            *(
                Key("events" if n_templates == 1 else f"{index + 1}", template_colour(index), "marker")
                for index in range(min(n_templates, 6))
            ),
            *self._recorded.keys,
            *self._shading.keys,
        ]


class TrialPlot(RasterPlot):
    name = "trial"
    title = "One trial"
    help = "A single trial with its own fitted mean and events."

    def shows_average(self, scene: Scene) -> bool:
        return False

    def picked_at(self, value: float) -> dict[str, int]:
        return {}

    def _rows_are_trials(self, recording: gpcdl.Recording) -> bool:
        return False

    def _row_choice(self, scene: Scene) -> tuple[object, ...]:
        return scene.trial, scene.channel

    def _row_values(self, scene: Scene, values: Floats) -> tuple[Floats, str]:
        row = on_channel(values, scene.channel)[scene.trial, None]
        return row if self._counts else row[:0], ""

    def _data_curve(self, scene: Scene) -> Curve:
        # Single spikes, drawn as a rate, would dwarf the fit. They are ticks above it instead.
        if scene.fit is not None and is_one_spike_a_bin(scene.fit):
            return np.empty(0), np.empty(0)
        return super()._data_curve(scene)


def channel_name(recording: gpcdl.Recording, channel: int) -> str:
    name = recording.channels[channel] if recording.channels else str(channel + 1)
    return f"channel {name}" if name.isdecimal() else name


def _channel_order(scene: Scene) -> list[int]:
    fit = scene.fit
    if fit is None or fit.templates.ndim < 3:
        return list(range(scene.recording.n_channels))
    return by_peak_time(fit.templates[0])
