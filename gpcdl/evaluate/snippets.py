"""The data around single events, with the baseline and the other events taken away."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..solution import Solution
from .conditions import conditions_of
from .measurements import observed_bins
from .responses import above_baseline, by_channel, peaks_of, resting_levels, size_factor


def sharing_trials(fit: Solution) -> Ints:
    """For each trial, the first that has the same events: itself, unless events are shared."""
    first = np.arange(fit.recording.n_trials)
    if not fit.shared_codes:
        return first
    if fit.settings.group_by is None:
        return np.zeros_like(first)
    for condition in conditions_of(fit.recording, fit.settings.group_by):
        first[condition.trials] = condition.trials.argmax()
    return first


def distinct_events(fit: Solution) -> Bools:
    """Marks the rows of `fit.events` that do not just repeat a shared event."""
    trials = fit._events["trial"]
    return np.asarray(sharing_trials(fit)[trials] == trials)


def snippets(fit: Solution, rows: Ints) -> Floats:
    """(n, K) for these rows of `fit.events`, in `size_unit`. A shared event is averaged over its trials."""
    events, length = fit._events, fit.templates.shape[-1]
    values, mean, templates = map(by_channel, (fit.recording.values, fit.mean, fit.templates))
    channels = peaks_of(fit).channel[events["template"][rows]]
    observed = {channel: observed_bins(fit, channel) for channel in set(channels.tolist())}
    first, levels = sharing_trials(fit), resting_levels(fit)
    found = np.full((len(rows), length), np.nan)
    for snippet, row, channel in zip(found, rows, channels.tolist(), strict=True):
        bins = events["onset"][row] + np.arange(length)
        is_inside = (bins >= 0) & (bins < fit.recording.n_bins)
        places = np.ix_(first == first[events["trial"][row]], bins[is_inside])
        is_seen = observed[channel][places]
        residual = np.where(is_seen, values[:, channel][places] - mean[:, channel][places], 0).sum(axis=0)
        snippet[is_inside] = (
            size_factor(fit) * residual / np.where(is_seen.any(axis=0), is_seen.sum(axis=0), np.nan)
        )
        drive = events["amplitude"][row] * templates[events["template"][row], channel]
        snippet += above_baseline(fit, levels[channel], drive)
    return found
