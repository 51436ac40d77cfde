"""Cross-validation along one setting, and over lengthscale and variance together."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

import gpcdl
from gpcdl.plots.alignment import moved_onto
from gpcdl.plots.results import GRIDS, error_parts
from gpcdl.plots.units import Floats

SWEPT = ("lengthscale", "variance", "nu", "sparsity", "n_templates")
FOLDS = 3
_SCALES = ("lengthscale", "variance")
# Drawing the points so far takes the page a good part of this.
_SECONDS_BETWEEN_DRAWINGS = 2.5


class Point(NamedTuple):
    """`errors` are the squared bias, the variance and the actual squared error: NaN with no truth."""

    fold_pll: Floats
    unit: str
    evidence: float
    templates: Floats
    errors: tuple[float, float, float]


class Landscape(NamedTuple):
    """`fold_pll` is (variances, lengthscales, folds). NaN is not known, or not yet."""

    fold_pll: Floats
    n_done: int = 0


class _Scores(Protocol):
    @property
    def fold_pll(self) -> Floats: ...


class _Pace:
    """Says now and then that it is time to draw what there is so far."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def is_due(self) -> bool:
        is_due = time.monotonic() > self._last + _SECONDS_BETWEEN_DRAWINGS
        if is_due:
            self._last = time.monotonic()
        return is_due


def grid_for(name: str, fit: gpcdl.Fit) -> tuple[float, ...]:
    if name == "sparsity":
        usual = max(fit.sparsity, 2)
        return tuple(
            sorted({max(1, round(usual * share)) for share in (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3)})
        )
    return tuple(value for value in GRIDS[name] if isinstance(value, int | float))


def present_value(name: str, fit: gpcdl.Fit) -> float:
    """One number for the setting as it was fitted: the geometric mean, if the templates differ."""
    if name not in _SCALES:
        return {"nu": fit.settings.nu, "sparsity": fit.sparsity, "n_templates": len(fit.templates)}[name]
    values = getattr(fit, name)[fit.used if fit.used.any() else slice(None)]
    digits = 2 if getattr(fit.settings, name) == "auto" else 12
    return float(f"{np.exp(np.log(values).mean()):.{digits}g}")


def held_while(name: str, fit: gpcdl.Fit) -> dict[str, float]:
    """Under auto, one of the prior's scales would make up for the other, and a sweep would be flat."""
    others = [other for other in _SCALES if other != name] if name in _SCALES else []
    return {other: value for other in others if not math.isnan(value := present_value(other, fit))}


def without(settings: gpcdl.Settings, *names: str) -> gpcdl.Settings:
    """What a sweep depends on: every setting but its own."""
    return settings.replace(**{name: gpcdl.Settings.param[name].default for name in names})


def points(
    recording: gpcdl.Recording,
    base: gpcdl.Settings,
    name: str,
    grid: tuple[float, ...],
    truth: Floats | None,
    cancel: threading.Event,
    offer: Callable[[tuple[Point, ...]], None],
) -> Iterator[tuple[Point, ...]]:
    """Offers the points so far from time to time, and yields them all at the end."""
    done: list[Point] = []
    pace = _Pace()

    def add(fold_pll: Floats, unit: str) -> None:
        fit = gpcdl.fit(recording, base.replace(**{name: grid[len(done)]}), cancel=cancel)
        done.append(Point(fold_pll, unit, fit.log_evidence, fit.templates[fit.used], _errors(fit, truth)))
        if pace.is_due():
            offer(tuple(done))

    gpcdl.cross_validate(
        recording,
        base,
        over=name,
        values=grid,
        folds=FOLDS,
        n_jobs=1,
        cancel=cancel,
        callback=lambda so_far: add(so_far.fold_pll[len(done)], so_far.unit),
    )
    yield tuple(done)


def _errors(fit: gpcdl.Fit, truth: Floats | None) -> tuple[float, float, float]:
    if truth is None or not fit.used.any():
        return math.nan, math.nan, math.nan
    lined_up = np.stack([moved_onto(template, truth) for template in fit.templates])
    actual = ((fit.templates - lined_up)[fit.used] ** 2).sum() / fit.used.sum()
    return *error_parts(fit, lined_up), float(actual)


def empty_landscape() -> Landscape:
    return Landscape(np.full((len(GRIDS["variance"]), len(GRIDS["lengthscale"]), FOLDS), np.nan))


def landscape(
    fit: gpcdl.Fit, cancel: threading.Event, offer: Callable[[Landscape], None]
) -> Iterator[Landscape]:
    """Yields after each variance, from those nearest to the fit's own, and offers cells meanwhile."""
    variances = grid_for("variance", fit)
    distances = np.abs(np.log(np.divide(variances, present_value("variance", fit))))
    so_far = empty_landscape()

    def add(row: int, pace: _Pace, scores: _Scores) -> None:
        nonlocal so_far
        fold_pll = so_far.fold_pll.copy()
        fold_pll[row] = scores.fold_pll
        so_far = Landscape(fold_pll, so_far.n_done + 1)
        if pace.is_due():
            offer(so_far)

    for row in np.argsort(distances).tolist():
        settings = fit.settings.replace(variance=variances[row])
        callback = partial(add, row, _Pace())
        gpcdl.cross_validate(fit.recording, settings, folds=FOLDS, n_jobs=1, cancel=cancel, callback=callback)
        yield so_far
