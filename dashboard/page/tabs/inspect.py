"""A closer look at the fit: one trial, the aligned data, the amplitudes, the objective, and a check."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn

import gpcdl
from gpcdl.plots import reduction
from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import Floats, lag_scale, time_scale

from ...live import text
from ...live.charts import Chart
from ...live.plot import Changes, template_keys
from ...live.raster import TrialPlot
from ...state.scene import Scene
from ...state.session import State
from ..widgets import Echo, Slider
from .layout import Tab, stack
from .live import follow_zoom

_MOST_EVENTS = 3000


class InspectTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._worker, self._changed, self._echo = state.worker(), Changes(), Echo()
        self._trial = TrialPlot()
        self._which = Slider("Trial", "The trial that is drawn below.", (1, 2, 1))
        self._echo.watch(self._which.widget, lambda at: state.param.update(trial=round(at) - 1))
        self._aligned = Chart(
            "aligned",
            "Aligned on events",
            "The data averaged around each template's events, with the fit averaged in the same way.",
        )
        self._amplitudes = Chart(
            "amplitudes",
            "Amplitudes",
            "Each event's amplitude against its time. A downward trend is adaptation.",
        )
        self._objective = Chart(
            "objective",
            "Objective",
            "Minus the log posterior at each iteration, above its last value. "
            "It can rise when the prior is retuned.",
        )
        self._check = Chart(
            "goodness",
            "Goodness of fit",
            "If the model is right, the curve stays in the grey 95% band. "
            "Spikes are checked by time rescaling, and traces by the residual's autocorrelation.",
        )
        self.view = stack(
            pn.Row(self._which.view, width=320, margin=(0, 0, 0, 8)),
            self.row(self._trial, self._aligned, widths=(2, 1.15)),
            self.row(self._amplitudes, self._objective, self._check, widths=(1, 1, 1.15)),
        )
        follow_zoom(self, self._trial)

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed("check")

    def draw(self) -> None:
        scene = self.state.scene
        if scene is None:
            return
        fit = scene.fit
        with self._echo.showing():
            self._which.count(scene.trial + 1, scene.recording.n_trials)
        self._trial.draw(scene)
        if fit is not None and self._changed("fit", fit, scene.channel):
            self._draw_aligned(scene, fit)
            self._draw_amplitudes(fit)
            steps, above = np.arange(1.0, fit.iteration + 1), fit.objective - fit.objective[-1]
            self._objective.show_curves([(steps, above, template_colour(0), 2.5, 1, "objective")])
            self._objective.points.show(x=steps, y=above, colour=[template_colour(0)] * len(steps))
            self._objective.figure.xaxis.ticker.min_interval = 1
            self._objective.frame("Iteration", "Nats above the last", x_margin=0.05)
        if fit is not None and self.state.frame.final and self._changed("check", fit):
            self._worker.call(
                lambda _: gpcdl.goodness_of_fit(fit), self._draw_check, partial(self._draw_check, None)
            )

    def _draw_aligned(self, scene: Scene, fit: gpcdl.Fit) -> None:
        events, length, curves = fit.events, fit.templates.shape[-1], []
        lag = lag_scale(fit.recording, length)
        x = lag.show(np.arange(length))
        for index in np.flatnonzero(fit.used):
            own = events[events["template"] == index]
            own = own.iloc[:: reduction.block_size(len(own), _MOST_EVENTS)]
            places = own["trial"].to_numpy()[:, None], own["onset"].to_numpy()[:, None] + np.arange(length)
            for values, width, alpha, label in (
                (fit.recording.values, 1.5, 0.5, "data"),
                (fit.mean, 3, 1, "fit"),
            ):
                rows: Floats = (values[:, scene.channel] if values.ndim == 3 else values)[places]
                curves.append(
                    (x, reduction.trial_average(rows), template_colour(int(index)), width, alpha, label)
                )
        self._aligned.show_curves(curves)
        self._aligned.keys = [text.Key("data", DATA, "thin"), text.Key("fit", DATA)]
        self._aligned.frame(
            f"Lag ({lag.unit})", "Mean value" if fit.likelihood == "gaussian" else "Spikes per bin"
        )

    def _draw_amplitudes(self, fit: gpcdl.Fit) -> None:
        events, time = fit.events, time_scale(fit.recording)
        events = events[events["trial"] == 0] if fit.shared_codes else events
        events = events.iloc[:: reduction.block_size(len(events), _MOST_EVENTS)]
        colours = [template_colour(index) for index in events["template"]]
        self._amplitudes.points.show(
            x=time.show(events["onset"]), y=events["amplitude"].to_numpy(), colour=colours
        )
        self._amplitudes.keys = template_keys(len(fit.templates), "events", fit.used)
        self._amplitudes.frame(f"Onset ({time.unit})", "Amplitude", x_margin=0.04, also=[0])

    def _draw_check(self, check: Any, failure: str = "") -> None:
        chart = self._check
        if check is None:
            chart.band.clear()
            chart.show_curves([])
            chart.keys = [text.Key(failure, DATA, "none")]
        else:
            chart.band.show(x=check.x, lower=check.lower, upper=check.upper)
            chart.show_curves([(check.x, check.y, template_colour(0), 2.5, 1, check.name)])
            verdict = "consistent" if check.p_value >= 0.05 else "departs"
            p = "p < 0.001" if check.p_value < 0.001 else f"p = {check.p_value:.2g}"
            chart.keys = [text.Key(f"{check.name}: {verdict}, {p}", template_colour(0))]
            chart.frame(check.x_label, check.y_label)
