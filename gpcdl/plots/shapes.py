"""Templates side by side: of rival methods, along a sweep, and drawn from the prior."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from ..core.arrays import Floats
from ..solution import Solution
from .alignment import lined_up_lags, on_channel
from .sketch import Dash, Sketch
from .style import template_colour
from .units import lag_scale


class Shapes(NamedTuple):
    """One fit's templates, and how they are drawn. Those with no `label` stay out of the legend."""

    name: str
    label: str
    templates: Floats
    colour: str
    width: float = 1.75
    dash: Dash = "solid"


def lined_up(name: str, title: str, fit: Solution, others: Sequence[Shapes], channel: int = 0) -> hv.Overlay:
    """Each of `others`, moved along the lags to meet `fit`'s templates. The last is on top."""
    length = fit.templates.shape[-1]
    lag = lag_scale(fit.recording, length)
    axes = ("lag", f"Lag ({lag.unit})"), ("template", "Value (unit norm)")
    sketch = Sketch(name, title, x=axes[0], y=axes[1], xlim=(0, (length - 1) * lag.factor))
    for other in others:
        lags = [lag.show(lined_up_lags(shape, fit.templates)) for shape in other.templates]
        sketch.lines(
            zip(lags, on_channel(other.templates, channel), strict=True),
            other.colour,
            label=other.label,
            name=other.name,
            width=other.width,
            alpha=0.9,
            dash=other.dash,
        )
    return sketch.figure()


def prior_draws(fit: Solution, draws: Floats) -> hv.Overlay:
    """`draws` is (count, K)."""
    lag = lag_scale(fit.recording, draws.shape[-1])
    x = lag.show(np.arange(draws.shape[-1]))
    sketch = Sketch(
        "prior draws", "Draws from the prior", x=("lag", f"Lag ({lag.unit})"), y=("draw", "Value")
    )
    for place, draw in enumerate(draws):
        sketch.line(x, draw, template_colour(place), name=str(place + 1), width=2)
    return sketch.figure()
