"""The table of pinned fits, and the comparison with the baselines."""

import threading
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from markupsafe import Markup

import gpcdl
from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import lag_scale, number

from ...live import text
from ...live.charts import Chart
from ...live.plot import Changes
from ...state.scene import Pin
from ...state.session import State
from ..components import Text
from .layout import Tab, stack

_PIN_COLUMNS = ("Pin", "Lengthscale", "Variance", "ν", "Likelihood", "Trials", "Events", "Held-out", "R²", "")
_N_MODELS = 5


def _comparison(
    recording: gpcdl.Recording, settings: gpcdl.Settings, cancel: threading.Event
) -> Iterator[tuple[Any, ...]]:
    rows: tuple[Any, ...] = ()
    for row in gpcdl.compare(recording, settings, cancel=cancel):
        rows += (row,)
        yield rows


class CompareTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._worker, self._changed = state.worker(), Changes()
        self._rows: tuple[Any, ...] = ()
        self._failure = ""
        self._scores, self._pins = Text(margin=(10, 8)), Text(on_action=state.unpin, margin=(4, 8))
        self._shapes = Chart(
            "baselines", "Templates", "Fitted to the same training data. The smoothed PSTH has no template."
        )
        row = self.row(self._shapes)
        row.insert(0, pn.Column(self._scores, width=440))
        self.view = stack(row, self._pins)

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed("work")

    def _receive(self, rows: tuple[Any, ...], failure: str = "") -> None:
        self._rows, self._failure = rows, failure

    def draw(self) -> None:
        state = self.state
        if state.is_settled and self._changed("work", state.recording, state.settings.as_dict()):
            self._rows, self._failure = (), ""
            work = partial(_comparison, state.recording, state.settings)
            self._worker.start(work, self._receive, lambda message: self._receive(self._rows, message))
        self._draw_baselines()
        pins = text.table("Pinned fits", _PIN_COLUMNS, map(_pin_row, state.pins))
        hint = text.paragraph("Press Pin to keep a fit here, and as a faint curve on the first tab.", "muted")
        self._pins.write(Markup("<h2>Pinned fits</h2>") + (pins if state.pins else hint))

    def _draw_baselines(self) -> None:
        rows, scene = self._rows, self.state.scene
        unit = text.score_unit(rows[0][2].unit) if rows else "Score"
        table = text.table(
            "Baselines",
            ("Method", unit, "R²"),
            [(name, f"{s.pll:.3f}", f"{s.r2:.3f}") for name, _, s in rows],
        )
        words = "Each is fitted to two thirds of the data, and scored on the same other third."
        waiting = text.paragraph("Fitting the others…" * (len(rows) < _N_MODELS))
        ending = text.paragraph(self._failure, "problem") or waiting
        self._scores.write(
            Markup("<h2>Held-out scores</h2>") + text.paragraph(words, "muted") + table + ending
        )
        fits = [(name, model) for name, model, _ in rows if isinstance(model, gpcdl.Fit)]
        if scene is None or not fits or fits[0][1].recording.n_channels != scene.recording.n_channels:
            self._shapes.show_curves([])
            return
        styles = [
            (template_colour(0), 4, 1),
            (DATA, 1.5, 0.8),
            (template_colour(4), 1.5, 0.9),
            (template_colour(2), 2.5, 0.9),
        ]
        lag = lag_scale(scene.recording, fits[0][1].templates.shape[-1])
        self._shapes.show_curves(
            [
                (lag.show(np.arange(len(curve))), curve, colour, width, alpha, name)
                for (name, fit), (colour, width, alpha) in reversed(list(zip(fits, styles, strict=False)))
                for curve in scene.curves(fit.templates)
            ]
        )
        self._shapes.keys = [text.Key(name, style[0]) for (name, _), style in zip(fits, styles, strict=False)]
        self._shapes.frame(f"Lag ({lag.unit})", "Value (unit norm)")


def _pin_row(pin: Pin) -> tuple[object, ...]:
    fit, score = pin.frame.fit, pin.score
    return (
        pin.label,
        text.numbers(fit.lengthscale),
        text.numbers(fit.variance),
        number(fit.settings.nu),
        fit.likelihood.capitalize(),
        fit.recording.n_trials,
        text.events_in(fit),
        "–" if score is None else f"{number(score.pll)} {text.score_unit(score.unit)}",
        "–" if score is None else number(score.r2, 2),
        text.action("Remove", pin.label, f"Remove pin {pin.label}"),
    )
