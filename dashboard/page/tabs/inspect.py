"""A closer look at the fit: one trial, the aligned data, the amplitudes, the objective, and a check."""

import panel as pn

import gpcdl
from gpcdl.plots import inspection

from ...live.plot import Changes
from ...live.raster import TrialPlot
from ...state.session import State
from ..chart import Chart
from ..navigator import Navigator
from ..widgets import Echo, Slider
from .layout import Tab, stack


class InspectTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._worker = state.worker()
        self._changed = Changes()
        self._echo = Echo()
        self._trial = TrialPlot()
        self._which = Slider("Trial", "The trial that is drawn below.", (1, 2, 1))
        self._echo.watch(self._which.widget, self._choose_trial)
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
        self._navigator = Navigator(state, self._trial)

    def _choose_trial(self, place: float) -> None:
        self.state.trial = round(place) - 1

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed.forget("fit")

    def draw(self) -> None:
        state = self.state
        scene, frame = state.scene, state.frame
        if scene is None:
            return
        with self._echo.showing():
            self._which.count(scene.trial + 1, scene.recording.n_trials)
        self._trial.draw(scene)
        if frame is None:
            for chart in (self._aligned, self._amplitudes, self._objective, self._check):
                chart.clear()
        elif (frame.final or state.paused) and self._changed("fit", frame, scene.channel):
            self._draw_fit(frame.fit, scene.channel)

    def _draw_fit(self, fit: gpcdl.Fit, channel: int) -> None:
        self._aligned.show(inspection.aligned(fit, channel))
        self._amplitudes.show(inspection.amplitudes(fit))
        self._objective.show(inspection.objective(fit))
        self._worker.call(
            lambda _: inspection.goodness(gpcdl.goodness_of_fit(fit)), self._check.show, self._check.clear
        )
