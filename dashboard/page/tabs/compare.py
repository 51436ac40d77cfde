"""The table of pinned fits, and the comparison with the baselines."""

import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

import gpcdl
from gpcdl.plots.columns import count_events
from gpcdl.plots.results import Score
from gpcdl.plots.shapes import Shapes, lined_up
from gpcdl.plots.sketch import Dash
from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import number

from ...live import text
from ...live.plot import Changes
from ...live.stops import PRIOR_STOPS
from ...state.scene import Pin
from ...state.session import State
from ..chart import Chart
from ..components import Text
from .layout import Tab, cell, stack

_PIN_COLUMNS = ("Pin", "Lengthscale", "Variance", "ν", "Likelihood", "Trials", "Events", "Held-out", "R²", "")
_N_MODELS = 5
# The colour, width and dashes of each method that has templates, in `compare`'s order.
_STYLES: tuple[tuple[str, float, Dash], ...] = (
    (template_colour(0), 3.5, "solid"),
    (DATA, 1, "solid"),
    (template_colour(4), 1.5, "dotted"),
    (template_colour(2), 2.5, "dashed"),
)


class _Method(NamedTuple):
    name: str
    fit: gpcdl.Fit | None
    score: Score


def _comparison(fit: gpcdl.Fit, cancel: threading.Event) -> Iterator[tuple[_Method, ...]]:
    methods: tuple[_Method, ...] = ()
    for name, model, score in gpcdl.compare(fit.recording, fit.settings, cancel=cancel):
        methods += (_Method(name, model if isinstance(model, gpcdl.Fit) else None, score),)
        yield methods


class CompareTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._worker = state.worker()
        self._changed = Changes()
        self._methods: tuple[_Method, ...] = ()
        self._failure = ""
        self._scores = Text(margin=(10, 8))
        self._pins = Text(on_action=state.unpin, margin=(4, 8), styles={"overflow-x": "auto", "flex": "none"})
        self._shapes = Chart(
            "baselines",
            "Templates",
            "Fitted to the same training data, and moved along the lags to meet the fit. "
            "The smoothed PSTH has no template.",
        )
        row = self.row(self._shapes, widths=(1.35,))
        row.insert(0, cell(self._scores))
        self.view = stack(row, self._pins)

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed.forget("work")

    def _receive(self, methods: tuple[_Method, ...], failure: str = "") -> None:
        self._methods = methods
        self._failure = failure

    def draw(self) -> None:
        state = self.state
        fit = state.fit
        if fit and state.is_settled and self._changed("work", fit.recording, fit.settings.as_dict()):
            self._receive(())
            work = partial(_comparison, fit)
            self._worker.start(work, self._receive, lambda message: self._receive(self._methods, message))
        elif fit is None:
            self.leave()
            self._receive(())
        self._write_scores()
        if self._changed("shapes", self._methods, state.channel):
            self._draw_shapes()
        pins = text.table("Pinned fits", _PIN_COLUMNS, map(_pin_row, state.pins))
        hint = text.paragraph(
            "Press Pin to keep a fit here, and as a lettered curve on the first tab.", "muted"
        )
        self._pins.write(Markup("<h2>Pinned fits</h2>") + (pins if state.pins else hint))

    def _write_scores(self) -> None:
        methods = self._methods
        unit = text.score_unit(methods[0].score.unit) if methods else "Score"
        rows = [(name, f"{score.pll:.3f}", f"{score.r2:.3f}") for name, _, score in methods]
        table = text.table("Baselines", ("Method", unit, "R²"), rows)
        words = "Each is fitted to two thirds of the data, and scored on the same other third."
        waiting = text.paragraph("Fitting the others…" * (len(methods) < _N_MODELS))
        ending = text.paragraph(self._failure, "problem") or waiting
        self._scores.write(
            Markup("<h2>Held-out scores</h2>") + text.paragraph(words, "muted") + table + ending
        )

    def _draw_shapes(self) -> None:
        fit = self.state.fit
        shapes = [
            Shapes(method.name, method.name, method.fit.templates[method.fit.used], *style)
            for method, style in zip(self._methods, _STYLES, strict=False)
            if method.fit is not None
        ]
        if fit is None or not shapes:
            self._shapes.clear()
        else:
            self._shapes.show(lined_up("baselines", "Templates", fit, shapes[::-1], self.state.channel))


def _pin_row(pin: Pin) -> tuple[object, ...]:
    fit, score = pin.frame.fit, pin.score
    return (
        pin.label,
        *(stops.reading(stops.fitted(fit), fit.recording) for stops in PRIOR_STOPS),
        fit.likelihood.capitalize(),
        fit.recording.n_trials,
        count_events(fit),
        "–" if score is None else text.score_text(score),
        "–" if score is None else number(score.r2, 2),
        text.action("Remove", pin.label, f"Remove pin {pin.label}"),
    )
