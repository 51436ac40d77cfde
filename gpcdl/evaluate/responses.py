"""A template on the data's own scale: what one event adds to the baseline, in pA, ΔF/F or hertz."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..solution import Solution

Z_95 = 1.959964


class Peaks(NamedTuple):
    """For each template: the `channel` and `lag` where a typical event departs most from the baseline."""

    channel: Ints
    lag: Ints


class Responses(NamedTuple):
    """A typical event of each template, with its 95% band. Each is shaped like the templates."""

    values: Floats
    lower: Floats
    upper: Floats
    unsmoothed: Floats
    label: str


def size_unit(fit: Solution) -> str:
    """The unit of an event's peak. It is empty for a trace that does not name its own."""
    if not fit._likelihood.for_counts:
        return fit.recording.unit
    return "Hz" if fit.recording.bin_width else "spikes per bin"


def size_factor(fit: Solution) -> float:
    """From the data's values to `size_unit`."""
    likelihood = fit._likelihood
    return 1 / (likelihood.draws * (fit.recording.bin_width or 1.0)) if likelihood.for_counts else 1.0


def by_channel(values: Floats) -> Floats:
    """Templates or trials with a channel axis, whether or not they had one."""
    return values.reshape(len(values), -1, values.shape[-1])


def baseline_of(fit: Solution) -> Floats:
    """(J, M, N) on the link's scale, as a view."""
    baseline = np.asarray(fit._details.resting, dtype=float)
    shaped = by_channel(baseline) if baseline.ndim > 1 else baseline.reshape(-1, 1)
    return np.broadcast_to(shaped, by_channel(fit.recording.values).shape)


def resting_levels(fit: Solution) -> Floats:
    """(M,): each channel's usual baseline, on the link's scale."""
    stride = max(1, fit.recording.n_bins // 100)
    return np.asarray(np.median(baseline_of(fit)[..., ::stride], axis=(0, 2)))


def above_baseline(fit: Solution, baseline: Floats | float, drive: Floats) -> Floats:
    """What `drive` adds to the mean, in `size_unit`. Both arguments are on the link's scale."""
    likelihood = fit._likelihood
    if not likelihood.for_counts:
        return drive
    level = np.asarray(baseline)
    return (likelihood.mean(level + drive) - likelihood.mean(level)) * size_factor(fit)


def typical_amplitudes(fit: Solution) -> Floats:
    """(C,): the median amplitude of each template's events of the commoner sign, or 0 if it has none."""
    typical = np.zeros(len(fit.templates))
    for template in np.unique(fit._events["template"]):
        own = fit._events["amplitude"][fit._events["template"] == template]
        is_upward = own >= 0
        typical[template] = np.median(own[is_upward if is_upward.mean() >= 0.5 else ~is_upward])
    return typical


def typical_response(fit: Solution, templates: Floats) -> Floats:
    """(C, M, K): a typical event of each of `templates`, above the usual baseline."""
    drive = typical_amplitudes(fit)[:, None, None] * by_channel(templates)
    return above_baseline(fit, resting_levels(fit)[:, None], drive)


def on_data_scale(fit: Solution, template: int, channel: int, shape: Floats) -> Floats:
    """Any `shape` at unit norm, as it would look in the place of a typical event of `template`."""
    return above_baseline(fit, resting_levels(fit)[channel], typical_amplitudes(fit)[template] * shape)


def response_label(fit: Solution) -> str:
    return f"Median event ({size_unit(fit) or 'data units'})"


def responses(fit: Solution) -> Responses:
    """The templates in the data's units: a median event of each, above the baseline."""
    spread = Z_95 * fit.template_sd
    values, one_edge, other_edge, unsmoothed = (
        typical_response(fit, shapes).reshape(fit.templates.shape)
        for shapes in (fit.templates, fit.templates - spread, fit.templates + spread, fit.unsmoothed)
    )
    lower, upper = np.minimum(one_edge, other_edge), np.maximum(one_edge, other_edge)
    return Responses(values, lower, upper, unsmoothed, response_label(fit))


def peaks_of(fit: Solution) -> Peaks:
    """Judged on the data's scale: a silence can be deep in log odds, and yet only a few hertz."""
    sizes = np.abs(typical_response(fit, fit.templates))
    is_unused = ~sizes.any(axis=(1, 2))
    sizes[is_unused] = np.abs(by_channel(fit.templates))[is_unused]
    channel, lag = np.unravel_index(sizes.reshape(len(sizes), -1).argmax(axis=1), sizes.shape[1:])
    return Peaks(channel, lag)


def fitted_peaks(fit: Solution) -> Floats:
    """For each row of `fit.events`, the peak of its scaled template, in `size_unit`."""
    channels, lags = (each[fit._events["template"]] for each in peaks_of(fit))
    heights = by_channel(fit.templates)[fit._events["template"], channels, lags]
    return above_baseline(fit, resting_levels(fit)[channels], fit._events["amplitude"] * heights)


def peak_bins(fit: Solution) -> Ints:
    """For each row of `fit.events`, the bin in which its template's response peaks."""
    return np.asarray(fit._events["onset"] + peaks_of(fit).lag[fit._events["template"]])
