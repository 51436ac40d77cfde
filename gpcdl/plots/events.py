"""Figures of the events in the data's units: over their template, and as histograms."""

import holoviews as hv
import numpy as np

from ..core.arrays import Floats, Ints
from ..evaluate.measurements import measure
from ..evaluate.responses import by_channel, peaks_of, responses, size_unit
from ..evaluate.snippets import distinct_events, snippets
from ..solution import Solution
from . import reduction
from .findings_text import TITLES, readable_scale
from .sketch import Sketch
from .style import CHOSEN, DATA, template_colour
from .units import holds_counts, lag_scale

_MOST_SNIPPETS = 80
_POINTS_OF_A_TRACE = 200
# In finer bins, a rate is mostly the noise of single spikes.
_POINTS_OF_A_RATE = 50


def snippet_curves(fit: Solution, rows: Ints) -> tuple[Floats, Floats]:
    """The lags as they are shown, and a curve for each of these rows of `fit.events`."""
    length = fit.templates.shape[-1]
    most = _POINTS_OF_A_RATE if holds_counts(fit.recording, fit) else _POINTS_OF_A_TRACE
    size = reduction.block_size(length, most)
    lags = reduction.block_means(np.arange(length, dtype=float), size)
    return lag_scale(fit.recording, length).show(lags), reduction.block_means(snippets(fit, rows), size)


def overlaid(fit: Solution) -> hv.Overlay:
    """Single events, less the baseline and their neighbours, under each template at the median size."""
    length = fit.templates.shape[-1]
    lag = lag_scale(fit.recording, length)
    rows = np.flatnonzero(distinct_events(fit))
    rows = rows[:: reduction.block_size(len(rows), _MOST_SNIPPETS)]
    lags, curves = snippet_curves(fit, rows)
    typical = by_channel(responses(fit).values)[np.arange(len(fit.templates)), peaks_of(fit).channel]
    sketch = Sketch(
        "events",
        "Events",
        x=("lag", f"Lag ({lag.unit})"),
        y=("response", f"From baseline ({size_unit(fit) or 'data units'})"),
        xlim=(0, (length - 1) * lag.factor),
        ylim=reduction.limits(_bulk(curves), typical, [0]),
    )
    alpha = float(np.clip(6 / max(len(rows), 1), 0.2, 0.5))
    sketch.lines(((lags, curve) for curve in curves), DATA, label="events", name="data", width=1, alpha=alpha)
    for index in np.flatnonzero(fit.used).tolist():
        label = "template" if len(fit.templates) == 1 else str(index + 1)
        x = lag.show(np.arange(length))
        sketch.line(x, typical[index], template_colour(index), label=label, name=str(index + 1), width=3)
    # The page draws the event under review here.
    sketch.line([], [], CHOSEN, name="chosen", width=2)
    return sketch.figure()


def _bulk(curves: Floats) -> Floats:
    """The range of all but the few largest curves, which would flatten the rest."""
    filled = np.nan_to_num(curves)
    if not filled.size:
        return np.empty(0)
    return np.array([np.quantile(filled.min(axis=1), 0.05), np.quantile(filled.max(axis=1), 0.95)])


def histogram(fit: Solution, column: str, name: str) -> hv.Overlay:
    """Of one `column` of `Fit.measure`, for each template."""
    table = measure(fit)
    events = table.loc[distinct_events(fit), ["template", column]].dropna()
    scale = readable_scale(events[column], table.attrs["units"][column])
    values = scale.show(events[column])
    # A few outliers would squeeze the rest into one bar, so the end bars take them in.
    ends = np.quantile(values, [0.01, 0.99]) if len(values) >= 100 else values
    edges = np.histogram_bin_edges(np.append(ends, 0), int(np.clip(2 * np.sqrt(len(values)), 12, 40)))
    values = np.clip(values, edges[0], edges[-1])
    counts = {
        index: np.histogram(values[events["template"] == index], edges)[0]
        for index in np.flatnonzero(fit.used).tolist()
    }
    tallest = max((int(own.max()) for own in counts.values()), default=0)
    sketch = Sketch(
        name,
        name.capitalize(),
        x=(column, f"{TITLES[column]} ({scale.unit})"),
        y=(f"{name} count", "Events"),
        xlim=reduction.limits(edges, margin=0.02),
        ylim=(0, 1.08 * max(tallest, 1)),
        xticks=[(tick, f"{tick:g}") for tick in reduction.round_ticks(edges[0], edges[-1])],
        yticks=[(tick, f"{tick:g}") for tick in reduction.round_ticks(0, max(tallest, 4))],
    )
    for index, own in counts.items():
        label = "" if len(fit.templates) == 1 else str(index + 1)
        sketch.histogram(edges, own, template_colour(index), label=label, name=str(index + 1))
    return sketch.figure()
