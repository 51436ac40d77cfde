"""Fits along one setting, with their held-out scores and marginal likelihoods."""

import math
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import gpcdl
from gpcdl.plots.units import Floats

from .fitting import finished

SWEPT = {
    "lengthscale": "Lengthscale",
    "variance": "Variance",
    "nu": "Kernel ν",
    "sparsity": "Sparsity",
    "n_templates": "Number of templates",
}


class Point(NamedTuple):
    value: Any
    pll: float
    error: float
    unit: str
    evidence: float
    templates: Floats


def grid_for(name: str, fit: gpcdl.Fit) -> tuple[Any, ...]:
    if name == "sparsity":
        usual = max(fit.sparsity, 2)
        return tuple(
            sorted({max(1, round(usual * share)) for share in (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3)})
        )
    grids: dict[str, tuple[Any, ...]] = {
        "lengthscale": (0.1, 1, 3, 10, 25, 50, 100, 200, 500, 1000),
        "variance": (1e-4, 1e-3, 0.01, 0.1, 1, 10),
        "nu": (0.5, 1, 1.5, 2.5, 5, math.inf),
        "n_templates": (1, 2, 3, 4),
    }
    return grids[name]


def base_for(name: str, settings: gpcdl.Settings) -> gpcdl.Settings:
    """What a sweep depends on: every setting but its own."""
    return settings.replace(**{name: gpcdl.Settings.param[name].default})


def points(
    recording: gpcdl.Recording,
    base: gpcdl.Settings,
    name: str,
    grid: tuple[Any, ...],
    cancel: threading.Event,
) -> Iterator[tuple[Point, ...] | None]:
    """Yield the points so far, each time there is one more."""
    folds, done = gpcdl.split(recording, base), tuple[Point, ...]()
    for value in grid:
        settings, scores = base.replace(**{name: value}), []
        fit = yield from finished(recording, settings, cancel)
        for train, test in folds:
            scores.append((yield from finished(train, settings, cancel)).score(test))
        pll = np.array([score.pll for score in scores])
        error = float(pll.std(ddof=1) / math.sqrt(len(pll)))
        done += (Point(value, float(pll.mean()), error, scores[0].unit, fit.log_evidence, fit.templates),)
        yield done
