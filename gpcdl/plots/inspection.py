"""Figures for a closer look at a fit."""

import holoviews as hv
import numpy as np

from ..evaluate.goodness import Goodness
from ..solution import Solution
from . import reduction
from .alignment import on_channel
from .sketch import Sketch
from .style import DATA, FAINT_LINE, template_colour, tint
from .units import lag_scale, time_scale, value_scale

_MOST_EVENTS = 3000


def aligned(fit: Solution, channel: int = 0) -> hv.Overlay:
    """The data averaged around each template's events, with the fit averaged in the same way."""
    length = fit.templates.shape[-1]
    lag = lag_scale(fit.recording, length)
    value = value_scale(fit.recording, fit)
    x = lag.show(np.arange(length))
    sketch = Sketch("aligned", "Aligned on events", x=("lag", f"Lag ({lag.unit})"), y=("mean", value.unit))
    events = fit.events
    for place, index in enumerate(np.flatnonzero(fit.used).tolist()):
        own = events[events["template"] == index]
        own = own.iloc[:: reduction.block_size(len(own), _MOST_EVENTS)]
        bins = own["onset"].to_numpy()[:, None] + np.arange(length)
        is_inside = (bins >= 0) & (bins < fit.recording.n_bins)
        places = own["trial"].to_numpy()[:, None], np.where(is_inside, bins, 0)
        is_seen = is_inside & ~np.isnan(on_channel(fit.recording.values, channel)[places])
        for label, values, colour, width, alpha in (
            ("data", fit.recording.values, tint(template_colour(index)), 1.5, FAINT_LINE),
            ("fit", fit.mean, template_colour(index), 3, 1),
        ):
            mean = reduction.trial_average(np.where(is_seen, on_channel(values, channel)[places], np.nan))
            sketch.line(
                x,
                value.show(mean),
                colour,
                label=label * (place == 0),
                name=f"{label} {index + 1}",
                width=width,
                alpha=alpha,
            )
    return sketch.figure()


def amplitudes(fit: Solution) -> hv.Overlay:
    """Each event's amplitude against its time."""
    time = time_scale(fit.recording)
    events = fit.events
    if fit.shared_codes:
        events = events.drop_duplicates(["template", "onset", "amplitude"])
    events = events.iloc[:: reduction.block_size(len(events), _MOST_EVENTS)]
    sketch = Sketch(
        "amplitudes",
        "Amplitudes",
        x=("time", f"Onset ({time.unit})"),
        y=("amplitude", "Weight of the template"),
        ylim=reduction.limits(events["amplitude"], [0]),
    )
    for index in np.flatnonzero(fit.used).tolist():
        own = events[events["template"] == index]
        label = "events" if len(fit.templates) == 1 else str(index + 1)
        colour = template_colour(index)
        sketch.dots(time.show(own["onset"]), own["amplitude"], colour, label=label, name=str(index + 1))
    return sketch.figure()


def objective(fit: Solution) -> hv.Overlay:
    """Minus the log posterior at each iteration, above its last value."""
    steps = np.arange(1, fit.iteration + 1)
    above = fit.objective - fit.objective[-1]
    ticks = [(float(step), str(step)) for step in steps[:: reduction.block_size(len(steps), 6)]]
    sketch = Sketch(
        "objective",
        "Objective",
        x=("iteration", "Iteration"),
        y=("nats", "Nats above the last"),
        xlim=(0.5, fit.iteration + 0.5),
        xticks=ticks,
    )
    sketch.line(steps, above, template_colour(0), name="line")
    sketch.dots(steps, above, template_colour(0), name="points")
    return sketch.figure()


def goodness(check: Goodness) -> hv.Overlay:
    """A check's curve, in the 95% band that a true model keeps to."""
    verdict = "consistent" if check.p_value >= 0.05 else "departs"
    p_value = "p < 0.001" if check.p_value < 0.001 else f"p = {check.p_value:.2g}"
    sketch = Sketch("goodness", "Goodness of fit", x=("check", check.x_label), y=("departure", check.y_label))
    sketch.band(check.x, check.lower, check.upper, DATA, alpha=0.25)
    sketch.line(
        check.x, check.y, template_colour(0), label=f"{check.name}: {verdict}, {p_value}", name="curve"
    )
    return sketch.figure()
