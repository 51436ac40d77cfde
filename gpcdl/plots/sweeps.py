"""Scores along one setting, and over two. Each value of a grid has one step of its axis, counted from 0."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from ..core.arrays import Bools, Floats
from .reduction import limits
from .sketch import Sketch
from .style import DATA, template_colour

_BEST, _PRESENT = "#E69F00", "#D55E00"
# This share of the scores get the lowest colour, so that a few failed fits do not use up the scale.
_PALEST = 0.2


class Steps(NamedTuple):
    """An axis: its `title`, each step's label, and the present setting's place among them."""

    title: str
    labels: Sequence[str]
    present: float

    @property
    def ticks(self) -> list[tuple[float, str]]:
        return [(float(place), label) for place, label in enumerate(self.labels)]

    @property
    def extent(self) -> tuple[float, float]:
        return -0.5, len(self.labels) - 0.5


def margins(fold_scores: Floats) -> Floats:
    """How far below the best each mean score could lie by chance, by a one-sided paired t test at 5%.

    The last axis is of folds. They differ far more than settings do, so each is compared with itself.
    """
    from scipy.special import stdtrit

    scores, n_folds = fold_scores.mean(axis=-1), fold_scores.shape[-1]
    if np.isnan(scores).all():
        return np.full(scores.shape, np.nan)
    gaps = fold_scores.reshape(-1, n_folds)[np.nanargmax(scores)] - fold_scores
    return np.asarray(stdtrit(n_folds - 1, 0.95) * gaps.std(axis=-1, ddof=1) / np.sqrt(n_folds))


def ties(fold_scores: Floats) -> Bools:
    """The mean scores that cannot be told from the best."""
    scores = fold_scores.mean(axis=-1)
    return np.asarray(scores + margins(fold_scores) >= np.nanmax(scores, initial=-np.inf))


def landscape(x: Steps, y: Steps, fold_scores: Floats) -> hv.Overlay:
    """`fold_scores` is (steps of `y`, steps of `x`, folds). NaN is not known yet."""
    scores = fold_scores.mean(axis=-1)
    sketch = Sketch(
        "landscape",
        "Held-out score",
        x=("landscape x", x.title),
        y=("landscape y", y.title),
        xlim=x.extent,
        ylim=y.extent,
        xticks=x.ticks,
        yticks=y.ticks,
    )
    if not np.isnan(scores).all():
        best = np.unravel_index(np.nanargmax(scores), scores.shape)
        low = min(np.nanquantile(scores, _PALEST), scores[best] - 1e-6)
        bounds = (x.extent[0], y.extent[0], x.extent[1], y.extent[1])
        sketch.heat_map(scores, bounds, _blues(), (low, scores[best]), colour_bar=True)
        rows, columns = np.nonzero(ties(fold_scores))
        sketch.dots(columns, rows, _BEST, label="as good", size=7)
        sketch.dots([best[1]], [best[0]], _BEST, label="best", marker="star", size=22, alpha=1)
    sketch.dots([x.present], [y.present], _PRESENT, label="now", size=18, hollow=True, alpha=1)
    return sketch.figure()


def _blues() -> list[str]:
    """From clear, so that the worst scores take the theme's background."""
    return [f"{template_colour(0)}{opacity:02X}" for opacity in range(16, 256, 4)]


def held_out(x: Steps, fold_scores: Floats, unit: str) -> hv.Overlay:
    scores, errors = fold_scores.mean(axis=-1), margins(fold_scores)
    places, tied = np.arange(len(scores)), ties(fold_scores)
    sketch = _along("sweep score", x, unit, limits(scores - errors, scores + errors))
    sketch.error_bars(places, scores - errors, scores + errors, DATA)
    sketch.dots(places[tied], scores[tied], _BEST, label="as good as the best", size=15, alpha=0.6)
    return _with_points(sketch, scores)


def evidence(x: Steps, log_evidence: Floats) -> hv.Overlay:
    below = log_evidence - log_evidence.max(initial=-np.inf)
    return _with_points(_along("sweep evidence", x, "Nats below the best", limits(below)), below)


def error_split(x: Steps, bias: Floats, variance: Floats, measured: Floats) -> hv.Overlay:
    """Squared errors, on a log axis."""
    places = np.arange(len(bias))
    known = np.concatenate([bias + variance, measured])
    known = known[known > 0]
    extent = (float(known.min()) / 8, float(known.max()) * 1.5) if known.size else (0.01, 1.0)
    sketch = _along("sweep error", x, "Squared error", extent, logy=True)
    sketch.line(places, bias, template_colour(3), label="bias²")
    sketch.line(places, variance, template_colour(2), label="variance", dash="dashed")
    sketch.dots(places, measured, DATA, label="actual")
    return sketch.figure()


def _along(name: str, x: Steps, y_label: str, extent: tuple[float, float], logy: bool = False) -> Sketch:
    # A narrow plot has room for about six labels.
    ticks = x.ticks[len(x.labels) > 7 :: 1 + (len(x.labels) > 7)]
    sketch = Sketch(
        name,
        name,
        x=("step", x.title),
        y=(f"{name} value", y_label),
        xlim=x.extent,
        ylim=extent,
        xticks=ticks,
        logy=logy,
    )
    sketch.line([x.present] * 2, extent, _PRESENT, label="now", width=1.5)
    return sketch


def _with_points(sketch: Sketch, values: Floats) -> hv.Overlay:
    places = np.arange(len(values))
    sketch.line(places, values, template_colour(0), name="line", width=2)
    sketch.dots(places, values, template_colour(0), name="points", size=9)
    return sketch.figure()
