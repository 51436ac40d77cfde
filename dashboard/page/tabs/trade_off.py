"""The sweep along one setting, and draws from the prior."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
from bokeh.palettes import Viridis256

import gpcdl
from gpcdl.plots.style import template_colour
from gpcdl.plots.units import lag_scale, number

from ...live import text
from ...live.charts import Chart, SweepChart
from ...live.plot import Changes
from ...state import sweep
from ...state.session import State
from ..components import Text
from .layout import Tab, stack


class TradeOffTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._worker, self._changed = state.worker(), Changes()
        self._points: tuple[sweep.Point, ...] = ()
        self._grid: tuple[Any, ...] = ()
        self._failure = self._name = ""
        options = {label: name for name, label in sweep.SWEPT.items()}
        self._over = pmui.Select(
            label="Sweep over", options=options, size="small", width=210, margin=(10, 8, 2, 8)
        )
        self._over.param.watch(lambda _: state.redraw(), "value")
        self._progress = Text(align="center")
        self._score = SweepChart(
            "sweep score",
            "Held-out score",
            "How well a fit predicts data that it has not seen, with the standard error over 3 folds. "
            "Click a point to adopt it.",
            self._adopt,
        )
        self._evidence = SweepChart(
            "sweep evidence",
            "Marginal likelihood",
            "How probable all the data are under each setting, below the best. "
            "It needs no held-out data, and auto maximises it.",
            self._adopt,
        )
        self._shapes = Chart(
            "sweep templates",
            "Templates along the sweep",
            "Each point's templates, in its colour. The present setting's are drawn bold.",
        )
        self._draws = Chart(
            "prior draws",
            "Draws from the prior",
            "Shapes that the prior expects before it sees any data. "
            "Move the lengthscale and ν to see what they mean.",
        )
        top = pn.Row(self._over, self._progress, sizing_mode="stretch_width")
        self.view = stack(top, self.row(self._score, self._evidence), self.row(self._shapes, self._draws))

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed("sweep")

    def _adopt(self, place: int) -> None:
        if place < len(self._grid):
            self.state.change(**{self._over.value: self._grid[place]})

    def _receive(self, points: tuple[sweep.Point, ...], failure: str = "") -> None:
        self._points, self._failure = points, failure

    def draw(self) -> None:
        state, name = self.state, self._over.value
        fit, base = state.fit, sweep.base_for(name, state.settings)
        if fit is None:
            return
        if state.is_settled and self._changed("sweep", state.recording, name, base.as_dict()):
            self._grid, self._points, self._failure = sweep.grid_for(name, fit), (), ""
            work = partial(sweep.points, state.recording, base, name, self._grid)
            self._worker.start(work, self._receive, lambda message: self._receive(self._points, message))
            self._name = name
        if self._grid and self._changed(
            "points", id(self._points), self._failure, getattr(state.settings, self._name), state.channel
        ):
            self._draw_sweep(fit, self._name)
        if self._changed("prior", state.spectrum):
            self._draw_prior(fit)

    def _draw_sweep(self, fit: gpcdl.Fit, name: str) -> None:
        points, grid, given = self._points, self._grid, getattr(self.state.settings, name)
        current, labels = grid.index(given) if given in grid else None, [number(value) for value in grid]
        colours = [Viridis256[round(at)] for at in np.linspace(40, 235, len(grid))]
        pll, errors, evidence = np.array([(p.pll, p.error, p.evidence) for p in points]).reshape(-1, 3).T
        label = sweep.SWEPT[name] + " (bins)" * (name == "lengthscale")
        self._score.show_steps(labels, pll, errors, colours, current)
        self._score.label_axes(label, text.score_unit(points[0].unit) if points else "Score")
        self._evidence.show_steps(
            labels, evidence - evidence.max(initial=-np.inf), 0 * errors, colours, current
        )
        self._evidence.label_axes(label, "Nats below the best")

        lag, scene = lag_scale(fit.recording, fit.templates.shape[-1]), self.state.scene
        assert scene is not None
        self._shapes.show_curves(
            [
                (
                    lag.show(np.arange(len(curve))),
                    curve,
                    colours[at],
                    4.5 if at == current else 1.75,
                    0.9,
                    labels[at],
                )
                for at, point in enumerate(points)
                if point.templates.ndim == fit.templates.ndim
                for curve in scene.curves(point.templates)
            ]
        )
        self._shapes.keys = [
            text.Key(labels[at], colours[at]) for at in sorted({0, len(grid) // 2, len(grid) - 1})
        ]
        self._shapes.frame(f"Lag ({lag.unit})", "Value")
        words = f"{len(points)} of {len(grid)} values fitted."
        if len(points) == len(grid) and not np.isnan(pll).all():
            best = int(np.nanargmax(pll))
            likeliest = labels[evidence.argmax()]
            words += f" Held-out data prefer {labels[best]}, and the marginal likelihood {likeliest}."
        self._progress.write(text.paragraph(self._failure, "problem") or text.paragraph(words))

    def _draw_prior(self, fit: gpcdl.Fit) -> None:
        try:
            prior = {
                name: getattr(self.state.settings, name)
                for name in ("lengthscale", "variance", "nu", "kernel")
            }
            draws = fit.prior_draws(5, **prior)[0]
        except gpcdl.InputError:
            draws = fit.prior_draws(5)[0]
        lag = lag_scale(fit.recording, draws.shape[-1])
        x = lag.show(np.arange(draws.shape[-1]))
        self._draws.show_curves(
            [(x, y, template_colour(0), 2, 1 - 0.15 * at, f"draw {at + 1}") for at, y in enumerate(draws)]
        )
        self._draws.frame(f"Lag ({lag.unit})", "Value")
