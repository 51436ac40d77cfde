"""Figures that compare conditions: the time course of each, and a tuning curve."""

from collections.abc import Collection
from typing import NamedTuple

import holoviews as hv
import numpy as np

from ..core.arrays import Floats
from ..evaluate.conditions import conditions_of
from ..evaluate.measurements import observed_bins
from ..evaluate.responses import Z_95
from ..evaluate.summaries import summarise
from ..solution import Solution
from . import reduction
from .alignment import on_channel
from .findings_text import TITLES, readable_scale
from .groups import groups_of
from .sketch import Sketch
from .style import DATA, template_colour
from .units import holds_counts, time_scale, value_scale

# Stands beside the columns of `Fit.summarise` for the data's own mean, which needs no model.
DATA_MEAN = "mean"
_MOST_NAMED = 8
_POINTS_OF_DATA = 70
_POINTS_OF_FIT = 700
_LONGEST_TICK = 10
_LETTERS_ON_AXIS = 60


def time_courses(fit: Solution, label: str, channel: int = 0, hidden: Collection[str] = ()) -> hv.Overlay:
    """Each condition's fitted mean. With few conditions, their data are faint behind."""
    recording = fit.recording
    time, value = time_scale(recording), value_scale(recording, fit)
    groups = [group for group in groups_of(recording, label) if group.name not in hidden]
    are_few = len(groups) <= _MOST_NAMED
    left, right = map(float, time.show([-0.5, recording.n_bins - 0.5]))
    sketch = Sketch(
        "conditions",
        f"By {label}",
        x=("time", f"Time ({time.unit})"),
        y=("signal", value.unit),
        xlim=(left, right),
    )
    observed = observed_bins(fit, channel)

    def curve(values: Floats, trials: np.ndarray, points: int) -> tuple[Floats, Floats]:
        own = np.where(observed[trials], on_channel(values, channel)[trials], np.nan)
        bins, means = reduction.averaged(reduction.trial_average(own), points)
        return time.show(bins), value.show(means)

    for group in groups * are_few:
        x, y = curve(recording.values, group.trials, _POINTS_OF_DATA)
        sketch.line(x, y, group.colour, name=f"data {group.name}", width=1, alpha=0.4)
    for group in groups:
        x, y = curve(fit.mean, group.trials, _POINTS_OF_FIT)
        width = 2.5 if are_few else 1.5
        sketch.line(x, y, group.colour, label=group.name * are_few, name=f"fit {group.name}", width=width)
    return sketch.figure()


class _Tuning(NamedTuple):
    """`curves` is (templates, 3, conditions): the value, and the two ends of its 95% interval."""

    title: str
    curves: Floats


def tuning(
    fit: Solution, label: str, measure: str = "peak", channel: int = 0, hidden: Collection[str] = ()
) -> hv.Overlay:
    """One `measure` against the condition, with 95% intervals."""
    groups = groups_of(fit.recording, label)
    title, curves = (
        _of_data(fit, label, channel) if measure == DATA_MEAN else _of_summary(fit, label, measure)
    )
    values = [condition.value for condition in conditions_of(fit.recording, label)]
    is_scale = len(values) > 2 and all(type(value) in (int, float) for value in values)
    places = np.array(values if is_scale else range(len(values)), dtype=float)
    shown = np.array([group.name not in hidden for group in groups])
    ticks = [(float(at), _shortened(group.name)) for at, group in zip(places, groups, strict=True)]
    room = _LETTERS_ON_AXIS // (2 + max(len(name) for _, name in ticks))
    sketch = Sketch(
        "tuning",
        f"Tuning to {label}",
        x=("condition", label),
        y=("tuning", title),
        xlim=reduction.limits(places, margin=max(0.04, 0.5 / len(places))),
        ylim=reduction.limits(curves[..., shown], [0]),
        xticks=None
        if is_scale and len(ticks) > _MOST_NAMED
        else ticks[:: reduction.block_size(len(ticks), min(room, 12))],
    )
    for index, (value, lower, upper) in enumerate(curves[..., shown]):
        if np.isnan(value).all():
            continue
        colour = DATA if len(curves) == 1 else template_colour(index)
        x = places[shown]
        if is_scale:
            sketch.line(x, value, colour, name=f"curve {index + 1}", width=1.5, alpha=0.7)
        sketch.error_bars(x, lower, upper, colour, name=f"errors {index + 1}")
        if len(curves) > 1:
            sketch.dots(x, value, colour, label=f"template {index + 1}", name=str(index + 1), size=9)
    if len(curves) == 1:
        for group, at, value in zip(groups, places, curves[0, 0], strict=True):
            if group.name not in hidden:
                sketch.dots([at], [value], group.colour, name=f"at {group.name}", size=10, alpha=1)
    return sketch.figure()


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_TICK else f"{name[: _LONGEST_TICK - 4]}…{name[-3:]}"


def _of_summary(fit: Solution, label: str, measure: str) -> _Tuning:
    summary = summarise(fit, label)
    # A shared response is often its one large event. A small one after it would halve the median.
    if measure == "peak" and fit.shared_codes and not summary["largest_peak"].equals(summary["peak"]):
        measure = "largest_peak"
    scale = readable_scale(summary[measure], summary.attrs["units"][measure])
    columns = scale.show(summary[[measure, f"{measure}_lower", f"{measure}_upper"]])
    return _Tuning(
        f"{TITLES[measure]} ({scale.unit})", columns.reshape(len(fit.templates), -1, 3).swapaxes(1, 2)
    )


def _of_data(fit: Solution, label: str, channel: int) -> _Tuning:
    """The mean from time zero on, with its standard error over trials."""
    recording = fit.recording
    is_after = time_scale(recording).show(np.arange(recording.n_bins)) >= 0
    observed = observed_bins(fit, channel) & (is_after | ~is_after.any())
    values = np.where(observed, on_channel(recording.values, channel), np.nan)
    means = value_scale(recording, fit).show(reduction.trial_average(values.T))
    curves = []
    for condition in conditions_of(recording, label):
        own = means[condition.trials & ~np.isnan(means)]
        error = Z_95 * own.std(ddof=1) / np.sqrt(len(own)) if len(own) > 1 else np.nan
        middle = own.mean() if len(own) else np.nan
        curves.append([middle, middle - error, middle + error])
    unit = value_scale(recording, fit).unit
    title = (
        f"Mean {unit[0].lower()}{unit[1:]}"
        if holds_counts(recording, fit)
        else unit.replace("Value", "Mean", 1)
    )
    return _Tuning(title, np.transpose(curves)[None])
