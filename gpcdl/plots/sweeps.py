"""Scores along one setting, and over two. Each value of a grid has one step of its axis, counted from 0."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np
from bokeh.palettes import Viridis256

from ..core.arrays import Bools, Floats
from .reduction import limits
from .sketch import Sketch
from .style import DATA, template_colour

_BEST, _PRESENT = "#E69F00", "#D55E00"
# Scores this many standard errors below the best all get the lowest colour.
_DEPTH = 12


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


def step_colours(count: int) -> list[str]:
    # The scale's ends are too dark for one theme and too light for the other.
    return [Viridis256[round(at)] for at in np.linspace(40, 235, count)]


def ties(scores: Floats, errors: Floats) -> Bools:
    """The scores that cannot be told from the best: those within its standard error."""
    if np.isnan(scores).all():
        return np.zeros(scores.shape, bool)
    best = np.nanargmax(scores)
    return np.asarray(scores >= scores.flat[best] - errors.flat[best])


def landscape(x: Steps, y: Steps, scores: Floats, errors: Floats) -> hv.Overlay:
    """`scores` and their standard `errors` have a row for each step of `y`. NaN is not known yet."""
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
        low = min(max(np.nanmin(scores), scores[best] - _DEPTH * errors[best]), scores[best] - 1e-6)
        bounds = (x.extent[0], y.extent[0], x.extent[1], y.extent[1])
        sketch.heat_map(scores, bounds, _blues(), (low, scores[best]), colour_bar=True)
        rows, columns = np.nonzero(ties(scores, errors))
        sketch.dots(columns, rows, _BEST, label="as good", size=7)
        sketch.dots([best[1]], [best[0]], _BEST, label="best", marker="star", size=22, alpha=1)
    sketch.dots([x.present], [y.present], _PRESENT, label="now", size=18, hollow=True, alpha=1)
    return sketch.figure()


def _blues() -> list[str]:
    """From clear, so that the worst scores take the theme's background."""
    return [f"{template_colour(0)}{opacity:02X}" for opacity in range(16, 256, 4)]


def held_out(x: Steps, scores: Floats, errors: Floats, unit: str) -> hv.Overlay:
    places = np.arange(len(scores))
    sketch = _along("sweep score", x, unit, limits(scores - errors, scores + errors))
    if not np.isnan(scores).all():
        best = np.nanargmax(scores)
        least, most = scores[best] - errors[best], scores[best]
        sketch.band(x.extent, [least] * 2, [most] * 2, _BEST, label="as good as the best", alpha=0.3)
    sketch.error_bars(places, scores - errors, scores + errors, DATA)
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
