"""The data, with the fitted mean and the events on the same time axis."""

import math

import numpy as np

import gpcdl
from gpcdl.plots import reduction
from gpcdl.plots.alignment import by_peak_time
from gpcdl.plots.style import BELOW_ZERO, DATA, fit_colour, template_colour
from gpcdl.plots.units import Floats, Scale, time_scale

from ..state.scene import Scene
from .lanes import IMAGE_COLUMNS, ROWS, Lanes
from .plot import Changes, Layer, Plot, SteadyLimits, follow
from .text import Key

_MOST_SPIKES = 12_000
_MOST_IN_A_ROW = 300
_MOST_EVENTS = 1500
_EVENT_COLUMNS = ("x", "y", "trial", "template", "onset", "amplitude", "colour")


class RasterPlot(Plot):
    name = "raster"
    title = "Data and fit"
    help = (
        "The data, with the fitted mean over it and a marker at each event's peak. Scroll to zoom, drag to "
        "pan and double-click to reset; long traces gain detail as you zoom."
    )

    def __init__(self) -> None:
        super().__init__(zoom="x")
        self._changed, self._limits = Changes(), SteadyLimits()
        self._lanes = Lanes(self.figure, gap=0.08)
        self._image, self._spikes = Layer(*IMAGE_COLUMNS), Layer("x", "y0", "y1")
        self._data, self._fitted = Layer("x", "y"), Layer("x", "y")
        self._events, self._row_events = Layer(*_EVENT_COLUMNS), Layer(*_EVENT_COLUMNS)
        self._counts = False
        self._data_curve: Floats = np.empty(0)

        figure = self.figure
        figure.xaxis.ticker.desired_num_ticks = 8
        figure.left[0].ticker.desired_num_ticks = 3
        figure.grid.grid_line_color = None
        self._lanes.add_heat_map(self._image.source, DATA, BELOW_ZERO, 127, "heat map")
        figure.segment(
            "x", "y0", "x", "y1", source=self._spikes.source, y_range_name=ROWS, name="spikes",
            color=DATA, line_width=1.5,
        )  # fmt: skip
        data = figure.line("x", "y", source=self._data.source, name="data", color=DATA, alpha=0.75)
        self._line = figure.line("x", "y", source=self._fitted.source, name="fitted", line_width=2)
        markers = [
            figure.scatter(
                "x", "y", source=layer.source, y_range_name=ROWS, name=name, marker=marker, size=size,
                fill_color="colour", line_color=None,
            )
            for layer, name, marker, size in (
                (self._row_events, "events by trial", "circle", 6),
                (self._events, "events", "inverted_triangle", 11),
            )
        ]  # fmt: skip
        self.add_hover({"time": "@x{0.[0000]}", "$name": "@y"}, data, self._line)
        self.add_hover(
            {"template": "@template", "onset": "bin @onset{0}", "amplitude": "@amplitude"}, *markers
        )

    def shows_average(self, scene: Scene) -> bool:
        """Whether the curve is the trial average, rather than the one trial that `scene` names."""
        recording, fit = scene.recording, scene.fit
        one_unit = self._counts and recording.n_channels == 1
        return recording.n_trials > 1 and (one_unit or (fit is not None and fit.shared_codes))

    def draw(self, scene: Scene) -> None:
        recording, fit, changed = scene.recording, scene.fit, self._changed
        time = time_scale(recording)
        new_data = changed("grid", recording.name, recording.n_bins, time)
        if new_data:
            follow(self.figure.x_range, *time.show([-0.5, recording.n_bins - 0.5]), reset=True)
        if changed("kind", recording):
            self._counts = _holds_counts(recording.values)
        trial = None if self.shows_average(scene) else scene.trial
        window = self._window(recording)
        value = _value_scale(scene, self._counts)

        if changed("rows", recording, window, self._row_choice(scene, trial)):
            self._draw_rows(scene, trial, window)
        if changed("data", recording, fit and fit.likelihood, window, trial, scene.channel, value):
            self._data_curve = self._draw_data(scene, trial, window, value)
        if changed("fit", recording, fit, window, trial, scene.channel, value):
            fitted = np.empty(0)
            if fit is None:
                for layer in (self._fitted, self._events, self._row_events):
                    layer.clear()
            else:
                fitted = self._draw_curve(self._fitted, fit.mean, scene, trial, window, value)
                self._draw_events(fit, trial, window)
            self._lanes.fit_curve(*self._limits.around(self._data_curve, fitted, reset=new_data), reset=True)
            self.label_axes(f"Time ({time.unit})", value.unit)
            self._explain(scene, trial)

    def _window(self, recording: gpcdl.Recording) -> tuple[int, int]:
        """The bins to send: all of a short trial, or those in view and a little to each side."""
        if recording.n_bins <= reduction.MOST_POINTS:
            return 0, recording.n_bins
        time, view = time_scale(recording), self.figure.x_range
        first, last = sorted((time.undo(view.start), time.undo(view.end)))
        spare = (last - first) / 4 + 2
        start = min(max(math.floor(first - spare), 0), recording.n_bins - 1)
        return start, max(min(math.ceil(last + spare), recording.n_bins), start + 1)

    def _row_choice(self, scene: Scene, trial: int | None) -> tuple[object, ...]:
        """What the upper lane depends on: for channels, the trial shown and their order."""
        if scene.recording.n_channels == 1:
            return ()
        return trial, tuple(_channel_order(scene))

    def _rows(self, scene: Scene, trial: int | None, window: tuple[int, int]) -> tuple[Floats, str]:
        values = scene.recording.values[..., slice(*window)]
        if scene.recording.n_channels > 1:
            rows = reduction.trial_average(values) if trial is None else values[trial]
            return rows[_channel_order(scene)], "Channel" if scene.fit is None else "Sorted channel"
        rows = values.reshape(len(values), -1)
        return rows if len(rows) > 1 or self._counts else rows[:0], "Trial"

    def _draw_rows(self, scene: Scene, trial: int | None, window: tuple[int, int]) -> None:
        rows, label = self._rows(scene, trial, window)
        time = time_scale(scene.recording)
        self._lanes.arrange(len(rows), min(0.5, 0.05 + 0.04 * len(rows)), label)
        spiking = rows > 0 if self._counts else None
        as_ticks = spiking is not None and spiking.sum() <= min(_MOST_SPIKES, _MOST_IN_A_ROW * len(rows))
        if spiking is not None and as_ticks:
            row, bin_index = np.nonzero(spiking)
            y = row.astype(np.float32) + 1
            self._spikes.show(x=time.show(bin_index + window[0]), y0=y - 0.5, y1=y + 0.5)
        else:
            self._spikes.clear()
        if len(rows) and not as_ticks:
            image = np.rint(127 * reduction.shades(rows, centred=not self._counts)).astype(np.int8)
            left, width = float(time.show(window[0] - 0.5)), rows.shape[1] * time.factor
            self._image.show(image=[image], x=[left], y=[0.5], dw=[width], dh=[len(rows)])
        else:
            self._image.clear()

    def _draw_data(self, scene: Scene, trial: int | None, window: tuple[int, int], value: Scale) -> Floats:
        return self._draw_curve(self._data, scene.recording.values, scene, trial, window, value)

    def _draw_curve(
        self,
        layer: Layer,
        values: Floats,
        scene: Scene,
        trial: int | None,
        window: tuple[int, int],
        value: Scale,
    ) -> Floats:
        trials = (values[:, scene.channel] if values.ndim == 3 else values)[:, slice(*window)]
        curve = reduction.trial_average(trials) if trial is None else trials[trial]
        bins, reduced = reduction.averaged(curve) if self._counts else reduction.envelope(curve)
        shown = value.show(reduced)
        layer.show(x=time_scale(scene.recording).show(bins + window[0]), y=shown)
        return shown

    def _draw_events(self, fit: gpcdl.Fit, trial: int | None, window: tuple[int, int]) -> None:
        table = fit.events
        events = {name: table[name].to_numpy() for name in ("trial", "template", "onset", "amplitude")}
        energy = (fit.templates**2).reshape(len(fit.templates), -1, fit.templates.shape[-1]).sum(axis=1)
        peaks = events["onset"] + energy.argmax(axis=1)[events["template"]]
        in_view = (peaks >= window[0]) & (peaks < window[1])
        on_rows = not fit.shared_codes and self._rows_are_trials(fit.recording)
        in_strip = events["trial"] == (0 if fit.shared_codes else -1 if trial is None else trial)
        for layer, wanted, y in (
            (self._events, in_view & in_strip, np.full(len(peaks), self._lanes.gap_row)),
            (self._row_events, in_view & on_rows, events["trial"] + 1.0),
        ):
            chosen = np.flatnonzero(wanted)
            chosen = chosen[:: reduction.block_size(len(chosen), _MOST_EVENTS)]
            layer.show(
                x=time_scale(fit.recording).show(peaks[chosen]),
                y=y[chosen],
                trial=events["trial"][chosen] + 1.0,
                template=events["template"][chosen] + 1.0,
                onset=events["onset"][chosen].astype(float),
                amplitude=events["amplitude"][chosen],
                colour=[template_colour(index) for index in events["template"][chosen]],
            )

    def _rows_are_trials(self, recording: gpcdl.Recording) -> bool:
        return recording.n_channels == 1 and recording.n_trials > 1

    def _explain(self, scene: Scene, trial: int | None) -> None:
        recording = scene.recording
        n_templates = 1 if scene.fit is None else len(scene.fit.templates)
        self._line.glyph.line_color = fit_colour(n_templates)
        shown = ["trial average" if trial is None else f"trial {trial + 1}"] * (recording.n_trials > 1)
        shown += [channel_name(recording, scene.channel)] * (recording.n_channels > 1)
        self.keys = [
            Key(", ".join(shown) or "data", DATA, "thin"),
            Key("fitted rate" if self._counts else "fit", fit_colour(n_templates)),
            *(
                Key("events" if n_templates == 1 else f"{index + 1}", template_colour(index), "marker")
                for index in range(min(n_templates, 6))
            ),
        ]


class TrialPlot(RasterPlot):
    name = "trial"
    title = "One trial"
    help = "A single trial with its own fitted mean and events."

    def shows_average(self, scene: Scene) -> bool:
        return False

    def _rows(self, scene: Scene, trial: int | None, window: tuple[int, int]) -> tuple[Floats, str]:
        values = scene.recording.values[scene.trial, ..., slice(*window)]
        row = np.atleast_2d(values)[scene.channel, None]
        return row if self._counts else row[:0], ""

    def _draw_data(self, scene: Scene, trial: int | None, window: tuple[int, int], value: Scale) -> Floats:
        # Single spikes, drawn as a rate, would dwarf the fit. They are ticks above it instead.
        if scene.fit is not None and scene.fit.likelihood == "bernoulli":
            self._data.clear()
            return np.zeros(1)
        return super()._draw_data(scene, trial, window, value)

    def _row_choice(self, scene: Scene, trial: int | None) -> tuple[object, ...]:
        return trial, scene.channel

    def _rows_are_trials(self, recording: gpcdl.Recording) -> bool:
        return False


def channel_name(recording: gpcdl.Recording, channel: int) -> str:
    return recording.channels[channel] if recording.channels else f"channel {channel + 1}"


def _channel_order(scene: Scene) -> list[int]:
    fit = scene.fit
    if fit is None or fit.templates.ndim < 3:
        return list(range(scene.recording.n_channels))
    return by_peak_time(fit.templates[0])


def _holds_counts(values: Floats) -> bool:
    sample = values.ravel()[:: reduction.block_size(values.size, 1_000_000)]
    sample = sample[~np.isnan(sample)]
    return bool(sample.size and sample.min() == 0 and (sample == np.rint(sample)).all())


def _value_scale(scene: Scene, counts: bool) -> Scale:
    recording, fit = scene.recording, scene.fit
    if not counts:
        return Scale(1.0, f"Value ({recording.unit})" if recording.unit else "Value")
    draws = (fit.settings.n_draws or 1) if fit is not None and fit.likelihood == "binomial" else 1
    if recording.bin_width is None:
        return Scale(1 / draws, "Spikes per bin")
    return Scale(1 / (draws * recording.bin_width), "Rate (Hz)")
