"""The named figures of a fit, for notebooks and for SVG."""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import holoviews as hv
import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..evaluate import wiener
from ..evaluate.measurements import observed_bins
from ..evaluate.responses import Z_95, on_data_scale, peak_bins, response_label
from ..evaluate.snippets import distinct_events
from ..solution import Solution
from . import conditions, events, reduction
from .alignment import best_match, by_peak_time, lined_up_lags, liveliest_channel, on_channel
from .envelopes import envelopes_over
from .groups import Group, groups_of
from .sketch import LOCK, Sketch
from .style import DATA, FAINT_LINE, LEFT_OUT, diverging, faintness, fit_colour, template_colour, tint
from .units import frequency_scale, holds_counts, lag_scale, number, time_scale, value_scale

_MOST_EVENTS = 1500


@dataclass(frozen=True, eq=False)
class View:
    """A fit, with any true templates, and the channel and trial that are drawn as curves.

    `by` is the label that sorts the trials, and `in_units` puts templates in the data's units.
    """

    fit: Solution
    truth: Floats | None = None
    channel: int = 0
    trial: int = 0
    by: str | None = None
    in_units: bool = False

    @property
    def groups(self) -> list[Group]:
        label = self.by or self.fit.settings.group_by
        return groups_of(self.fit.recording, label) if label and label in self.fit.recording.trials else []

    @property
    def label(self) -> str:
        if (label := self.by or self.fit.settings.group_by) is None:
            raise InputError("This figure compares conditions. Give by, with a column of recording.trials.")
        return label


def raster(view: View) -> hv.Overlay:
    """The data under the fitted mean, with a mark at each event, and the trials or channels above."""
    fit = view.fit
    recording = fit.recording
    time = time_scale(recording)
    value = value_scale(recording, fit)
    is_average = recording.n_trials > 1 and (fit.shared_codes or holds_counts(recording, fit))
    data_bins, data = _curve(view, recording.values, is_average)
    fitted_bins, fitted = _curve(view, fit.mean, is_average)
    low, high = reduction.limits(value.show(data), value.show(fitted), margin=0.02)
    height = high - low
    rows, noun = _rows(view, is_average)
    bottom = high + 0.16 * height
    top = bottom + height * min(1.2, 0.1 * len(rows))
    ticks = [(tick, number(tick, 6)) for tick in reduction.round_ticks(low, high)]
    groups = view.groups if noun == "trial" else []
    if groups:
        rows = rows[np.concatenate([group.trials for group in groups])]
        sizes = np.array([len(group.trials) for group in groups])
        middles = bottom + (top - bottom) * (np.cumsum(sizes) - sizes / 2) / len(rows)
        named = [(float(at), group.name) for at, group in zip(middles, groups, strict=True)]
        ticks += named[:: reduction.block_size(len(named), 6)]
    elif len(rows) > 1:
        ticks.append((top - 0.5 * (top - bottom) / len(rows), f"{noun} {len(rows)}"))
    left, right = map(float, time.show([-0.5, recording.n_bins - 0.5]))
    sketch = Sketch(
        "raster",
        "Data and fit",
        x=("time", f"Time ({time.unit})"),
        y=("signal", value.unit),
        xlim=(left, right),
        ylim=(low, top),
        yticks=ticks,
    )
    _draw_rows(sketch, view, rows, groups, (left, bottom, right, top))
    _shade_left_out(sketch, view, is_average, (low, high))
    trial = "trial average" if is_average else f"trial {view.trial + 1}" * (recording.n_trials > 1)
    sketch.line(time.show(data_bins), value.show(data), DATA, label=trial or "data", name="data", width=1)
    sketch.line(
        time.show(fitted_bins), value.show(fitted), fit_colour(len(fit.templates)), label="fit", width=2
    )
    marked = fit.events.assign(peak=peak_bins(fit))
    marked = marked[distinct_events(fit) if is_average else marked["trial"] == view.trial]
    marked = marked.iloc[:: reduction.block_size(len(marked), _MOST_EVENTS)]
    for index in np.flatnonzero(fit.used).tolist():
        times = time.show(marked["peak"][marked["template"] == index])
        label = _numbered(fit, index, "events", "events")
        heights = np.full(len(times), high + 0.08 * height)
        sketch.dots(times, heights, template_colour(index), label=label, marker="inverted_triangle", size=8)
    return sketch.figure()


def _shade_left_out(sketch: Sketch, view: View, is_average: bool, heights: tuple[float, float]) -> None:
    stretches, recording = view.fit.left_out, view.fit.recording
    if is_average:
        stretches = stretches[
            stretches.groupby(["start", "stop"])["trial"].transform("nunique") == recording.n_trials
        ]
    ends = stretches.loc[stretches["trial"] == view.trial, ["start", "stop"]].to_numpy()
    if len(ends):
        # One outline that goes up over each stretch and down between them.
        x = time_scale(recording).show(np.repeat(np.sort(ends, axis=0) - 0.5, 2))
        low, high = heights
        tops = np.tile([low, high, high, low], len(ends))
        sketch.band(x, np.full(len(x), low), tops, LEFT_OUT, label="left out", name="left out")


def _curve(view: View, values: Floats, is_average: bool) -> tuple[Floats, Floats]:
    trials = np.where(observed_bins(view.fit, view.channel), on_channel(values, view.channel), np.nan)
    curve = reduction.trial_average(trials) if is_average else trials[view.trial]
    is_rate = holds_counts(view.fit.recording, view.fit)
    return reduction.averaged(curve) if is_rate else reduction.envelope(curve)


def _rows(view: View, is_average: bool) -> tuple[Floats, str]:
    recording = view.fit.recording
    values = recording.values
    if recording.n_channels > 1:
        rows = reduction.trial_average(values) if is_average else values[view.trial]
        return rows[by_peak_time(view.fit.templates[0])], "channel"
    rows = np.where(observed_bins(view.fit, 0), values.reshape(len(values), -1), np.nan)
    return rows if len(rows) > 1 or holds_counts(recording, view.fit) else rows[:0], "trial"


def _draw_rows(
    sketch: Sketch, view: View, rows: Floats, groups: list[Group], bounds: tuple[float, float, float, float]
) -> None:
    recording = view.fit.recording
    are_spikes = holds_counts(recording, view.fit)
    if are_spikes and reduction.suits_ticks(rows):
        row, bins = np.nonzero(rows > 0)
        edges = np.linspace(bounds[1], bounds[3], len(rows) + 1)
        times = time_scale(recording).show(bins)
        group_of_spike: Ints = np.searchsorted(
            np.cumsum([len(group.trials) for group in groups]), row, "right"
        )
        for place, colour in enumerate([group.colour for group in groups] or [DATA]):
            own = group_of_spike == place
            sketch.error_bars(times[own], edges[row[own]], edges[row[own] + 1], colour, name="spikes")
    elif len(rows):
        sketch.heat_map(reduction.shades(rows, centred=not are_spikes), bounds, diverging(DATA), (-1, 1))


def templates(view: View) -> hv.Overlay:
    """Each template that has events, with its 95% band, over the unsmoothed estimate and any truth."""
    fit = view.fit
    length = fit.templates.shape[-1]
    lag = lag_scale(fit.recording, length)
    x = lag.show(np.arange(length))
    curves = on_channel(fit.templates, view.channel)
    spread = Z_95 * on_channel(fit.template_sd, view.channel)
    unsmoothed = on_channel(fit.unsmoothed, view.channel)
    band = np.minimum(spread, 0.3 * np.abs(curves).max())

    def scaled(shapes: Floats, which: Iterable[int] = range(len(curves))) -> Floats:
        if not view.in_units:
            return shapes
        return np.array(
            [on_data_scale(fit, at, view.channel, one) for at, one in zip(which, shapes, strict=True)]
        )

    truth = np.empty((0, length))
    if view.truth is not None:
        matches = [best_match(shape, fit.templates)[0] for shape in view.truth]
        truth = scaled(on_channel(view.truth, view.channel), matches)
    lower, upper = np.sort([scaled(curves - spread), scaled(curves + spread)], axis=0)
    envelopes = envelopes_over(fit, scaled(curves))
    label = response_label(fit) if view.in_units else "Value (unit norm)"
    sketch = Sketch(
        "templates",
        "Templates" if fit.used.any() else "No events, so no template",
        x=("lag", f"Lag ({lag.unit})"),
        y=(
            "response" if view.in_units else "template",
            label + f", channel {view.channel + 1}" * (fit.templates.ndim == 3),
        ),
        xlim=(x[0], x[-1]),
        ylim=reduction.limits(scaled(curves - band), scaled(curves + band), truth, [0], *envelopes.values()),
    )
    for place, (index, envelope) in enumerate(envelopes.items()):
        label, name = "envelope" * (place == 0), f"envelope {index + 1}"
        colour = tint(template_colour(index))
        sketch.line(x, envelope, colour, label=label, name=name, width=1.5, alpha=0.8, dash="dashed")
    for place, index in enumerate(np.flatnonzero(fit.used).tolist()):
        colour = template_colour(index)
        curve = scaled(curves)[index]
        sketch.line(
            x,
            scaled(unsmoothed)[index],
            tint(colour),
            label="unsmoothed" * (place == 0),
            width=1,
            alpha=faintness(length),
        )
        sketch.band(x, lower[index], upper[index], tint(colour), name=f"band {index + 1}")
        label = _numbered(fit, index, "fit ± 95%", "template")
        sketch.line(x, curve, colour, label=label, name=str(index + 1), width=3)
    if view.truth is not None:
        lags = [lag.show(lined_up_lags(shape, fit.templates)) for shape in view.truth]
        sketch.lines(zip(lags, truth, strict=True), DATA, label="truth", width=2.5, dash="dotted")
    return sketch.figure()


def psd(view: View) -> hv.Overlay:
    """The prior's power at each frequency, over the unsmoothed template's and the noise level."""
    spectrum = wiener.spectrum(view.fit, {})
    low, high = reduction.power_decades(spectrum.noise)
    ylim = (10.0 ** math.floor(low), 10.0 ** math.ceil(high))
    sketch, x = _against_frequency(view, spectrum, "psd", "Kernel PSD", "Power", ylim)
    # A power that has underflowed has no place on a log axis.
    floor = ylim[0] / 1e3
    for index in range(len(spectrum.psd)):
        colour = template_colour(index)
        if view.fit.used[index]:
            is_first = not view.fit.used[:index].any()
            raw = np.maximum(spectrum.unsmoothed[index, 1:], floor)
            sketch.line(x, raw, tint(colour), label="unsmoothed" * is_first, width=1, alpha=FAINT_LINE)
            sketch.line(x, spectrum.noise[index, 1:], DATA, label="noise" * is_first, width=2, dash="dashed")
        label = _numbered(view.fit, index, "prior", "prior")
        sketch.line(x, np.maximum(spectrum.psd[index, 1:], floor), colour, label=label, name=str(index + 1))
    return sketch.figure()


def gain(view: View) -> hv.Overlay:
    """The share of each frequency that the prior lets through."""
    spectrum = wiener.spectrum(view.fit, {})
    sketch, x = _against_frequency(view, spectrum, "gain", "Wiener gain", "Gain", (-0.04, 1.1))
    for index, row in enumerate(spectrum.gain):
        label = _numbered(view.fit, index, "share kept", "template")
        sketch.line(x, row[1:], template_colour(index), label=label, name=str(index + 1), width=3)
    return sketch.figure()


def _against_frequency(
    view: View, spectrum: wiener.Spectrum, name: str, title: str, y_label: str, ylim: tuple[float, float]
) -> tuple[Sketch, Floats]:
    hertz = frequency_scale(view.fit.recording)
    x = hertz.show(spectrum.frequency[1:])
    axis = ("frequency", f"Frequency ({hertz.unit})")
    is_log = name == "psd"
    sketch = Sketch(
        name,
        title,
        x=axis,
        y=(f"{name} value", y_label),
        logx=True,
        logy=is_log,
        xlim=(x[0], x[-1]),
        ylim=ylim,
    )
    return sketch, x


def _numbered(fit: Solution, index: int, alone: str, noun: str) -> str:
    return alone if len(fit.templates) == 1 else f"{noun} {index + 1}"


FIGURES: dict[str, Callable[[View], hv.Overlay]] = {
    "raster": raster,
    "templates": templates,
    "psd": psd,
    "gain": gain,
}
_ON_REQUEST: dict[str, Callable[[View], hv.Overlay]] = {
    "responses": lambda view: templates(replace(view, in_units=True)),
    "events": lambda view: events.overlaid(view.fit),
    "sizes": lambda view: events.histogram(view.fit, "peak", "sizes"),
    "intervals": lambda view: events.histogram(view.fit, "interval", "intervals"),
    "conditions": lambda view: conditions.time_courses(view.fit, view.label, view.channel),
    "tuning": lambda view: conditions.tuning(view.fit, view.label),
}


def plot(
    fit: Solution,
    name: str | None = None,
    *,
    channel: int | None = None,
    trial: int = 0,
    by: str | None = None,
) -> hv.Layout | hv.Overlay:
    """One figure, or the four `FIGURES` in a layout whose parts go by their names."""
    recording = fit.recording
    known = FIGURES | _ON_REQUEST
    if by is not None:
        groups_of(recording, by)
    if name is not None and name not in known:
        raise InputError(f"There is no figure called {name!r}. The figures are {', '.join(known)}.")
    channel = liveliest_channel(fit.templates) if channel is None else channel
    for what, index, count in (
        ("channel", channel, recording.n_channels),
        ("trial", trial, recording.n_trials),
    ):
        if index not in range(count):
            raise InputError(f"{what} must be a whole number from 0 to {count - 1}, not {index!r}.")
    _prepare_notebook()
    view = View(fit, channel=int(channel), trial=int(trial), by=by)
    if name is not None:
        return known[name](view)
    with LOCK:
        return hv.Layout([make(view) for make in FIGURES.values()]).cols(2)


def _prepare_notebook() -> None:
    """A notebook shows no figure until `hv.extension` has run, which a user should not need to know."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if in_notebook and not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False, inline=True)
