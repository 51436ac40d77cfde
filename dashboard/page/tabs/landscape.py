"""The held-out score over lengthscale and variance together."""

from functools import partial

import numpy as np

import gpcdl
from gpcdl.plots import sweeps

from ...live.plot import Changes
from ...state import sweep
from ...state.session import State
from ...state.worker import SWEEP_POOL
from ..chart import Chart
from .steps import Grid


class LandscapeChart:
    """`words` say how it stands."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._worker = state.worker(SWEEP_POOL)
        self._changed = Changes()
        self._scores = sweep.empty_landscape()
        self._failure = self.words = ""
        self.chart = Chart(
            "landscape",
            "Both scales",
            "The held-out score of each lengthscale and variance: stronger blue is better. A larger variance "
            "makes up for a longer lengthscale, so the best lie on a ridge. Dots cannot be told from the "
            "best, fold by fold. Click a cell to adopt it.",
            self._adopt,
        )

    def leave(self) -> None:
        if self._worker.busy:
            self._worker.cancel()
            self._changed.forget("work")

    def _adopt(self, x: float, y: float) -> None:
        if (fit := self._state.fit) is not None:
            self._state.change(
                lengthscale=Grid.of("lengthscale", fit).at(x), variance=Grid.of("variance", fit).at(y)
            )

    def _receive(self, scores: sweep.Landscape) -> None:
        self._scores = scores

    def _fail(self, message: str) -> None:
        self._failure = message

    def draw(self, fit: gpcdl.Fit, gives_way: bool) -> None:
        """`fit` is a finished one. While it `gives_way` to other work, it scores no more than a row."""
        self._worker.set_paused(gives_way)
        if fit.settings.kernel != "matern":
            self.leave()
            self.words = ""
            self.chart.clear("This prior has no lengthscale.")
            return
        base = sweep.without(fit.settings, "lengthscale", "variance")
        if self._changed("work", fit.recording, base.as_dict()):
            self._scores = sweep.empty_landscape()
            self._failure = ""
            self._worker.stream(partial(sweep.landscape, fit), self._receive, self._fail)
        x, y = Grid.of("lengthscale", fit), Grid.of("variance", fit)
        fold_pll, n_done = self._scores
        pll = fold_pll.mean(axis=-1)
        if self._changed("drawing", fold_pll, fit):
            self.chart.show(sweeps.landscape(x.steps(fit), y.steps(fit), fold_pll))
        tied = sweeps.ties(fold_pll)
        if self._failure or n_done < pll.size or not tied.any():
            self.words = self._failure or f"Both scales: {n_done} of {pll.size} pairs scored…"
            return
        row, column = np.unravel_index(np.nanargmax(pll), pll.shape)
        self.words = (
            f"Both scales: the best is {x.words(x.values[column])} at variance {y.words(y.values[row])}"
        )
        ridge = (
            f", but {x.span(np.asarray(tied.any(axis=0)))} cannot be told from it, with a variance to match."
        )
        self.words += ridge if tied.any(axis=0).sum() > 1 else "."
