"""A sweep along one setting: its scores, its errors and its templates."""

from functools import partial

import numpy as np

import gpcdl
from gpcdl.plots import sweeps
from gpcdl.plots.shapes import Shapes, lined_up
from gpcdl.plots.style import ordered_colours
from gpcdl.plots.units import Floats

from ...live import text
from ...live.plot import Changes
from ...state import sweep
from ...state.session import State
from ...state.wording import label_of
from ...state.worker import SWEEP_POOL
from ..chart import Chart
from .steps import Grid


class SweepCharts:
    """`words` say how the sweep stands."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._worker = state.worker(SWEEP_POOL)
        self._changed = Changes()
        self._points: tuple[sweep.Point, ...] = ()
        self._grid: Grid | None = None
        self._held: dict[str, float] = {}
        self._failure = self.words = ""
        self.score = Chart(
            "sweep score",
            "Held-out score",
            "How well a fit predicts data that it has not seen, over 3 folds. A bar that reaches the best "
            "score means that the gap could be chance. Click a point to adopt it.",
            self._adopt,
        )
        self.evidence = Chart(
            "sweep evidence",
            "Marginal likelihood",
            "How probable all the data are under each setting, below the best. "
            "It needs no held-out data, and auto maximises it.",
            self._adopt,
        )
        self.error = Chart(
            "sweep error",
            "Error from the truth",
            "Bias is what the prior bends, and variance is the noise that it lets through, both given the "
            "events. Their sum is the error to expect. Dots are the error of each fit.",
            self._adopt,
        )
        self.shapes = Chart(
            "sweep templates",
            "Templates along the sweep",
            "Each point's templates, moved along the lags to meet the present fit.",
        )
        self.charts = (self.score, self.evidence, self.error, self.shapes)

    @property
    def is_busy(self) -> bool:
        return not self._failure and self._grid is not None and len(self._points) < len(self._grid.values)

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed.forget("work")

    def _adopt(self, x: float, _: float) -> None:
        if self._grid is not None:
            self._state.change(**self._held, **{self._grid.name: self._grid.at(x)})

    def _receive(self, points: tuple[sweep.Point, ...]) -> None:
        self._points = points

    def _fail(self, message: str) -> None:
        self._failure = message

    def draw(self, fit: gpcdl.Fit, name: str) -> None:
        """`fit` is a finished one."""
        dataset = self._state.dataset
        truth = None if dataset is None else dataset.truth
        self._held = sweep.held_while(name, fit)
        base = sweep.without(fit.settings, name).replace(**self._held)
        if self._changed("work", fit.recording, name, base.as_dict()) or self._grid is None:
            self._grid = Grid.of(name, fit)
            self._points, self._failure = (), ""
            work = partial(sweep.points, fit.recording, base, name, self._grid.values, truth)
            self._worker.stream(work, self._receive, self._fail)
        if self._changed("drawing", name, len(self._points), fit, self._state.channel):
            self._draw_points(fit, self._grid, has_truth=truth is not None)
        self.words = self._failure or self._verdict(fit, self._grid)

    def _fold_scores(self) -> Floats:
        return np.reshape([point.fold_pll for point in self._points], (-1, sweep.FOLDS))

    def _draw_points(self, fit: gpcdl.Fit, grid: Grid, has_truth: bool) -> None:
        points, steps = self._points, grid.steps(fit)
        if not points:
            for chart in self.charts:
                chart.clear()
            return
        self.score.show(sweeps.held_out(steps, self._fold_scores(), text.score_unit(points[0].unit)))
        if len(points) < len(grid.values):
            return
        self.evidence.show(sweeps.evidence(steps, np.array([point.evidence for point in points])))
        if has_truth:
            self.error.show(sweeps.error_split(steps, *np.transpose([point.errors for point in points])))
        named = (0, len(grid.values) // 2, len(grid.values) - 1)
        colours = ordered_colours(len(grid.values))
        shapes = [
            Shapes(
                steps.labels[at], grid.words(grid.values[at]) * (at in named), point.templates, colours[at]
            )
            for at, point in enumerate(points)
        ]
        self.shapes.show(lined_up("sweep templates", "Templates", fit, shapes, self._state.channel))

    def _verdict(self, fit: gpcdl.Fit, grid: Grid) -> str:
        held = (f" at {name} {Grid.of(name, fit).words(value)}" for name, value in self._held.items())
        opening = label_of(grid.name) + "".join(held)
        scores = self._fold_scores().mean(axis=1)
        tied = sweeps.ties(self._fold_scores())
        if len(scores) < len(grid.values) or not tied.any():
            return f"{opening}: {len(scores)} of {len(grid.values)} values scored…"
        best = grid.words(grid.values[np.nanargmax(scores)])
        others = f", and {grid.span(tied)} cannot be told from it" * bool(tied.sum() > 1)
        return f"{opening}: the best is {best}{others}."
