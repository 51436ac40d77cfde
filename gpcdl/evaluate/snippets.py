"""The data around single events, with the baseline and the other events taken away."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..solution import Solution
from .conditions import sharing_trials
from .measurements import observed_bins
from .responses import baseline_of, by_channel, peaks_of, size_factor


def distinct_events(fit: Solution) -> Bools:
    """Marks the rows of `fit.events` that do not just repeat a shared event."""
    trials = fit._events["trial"]
    return np.asarray(sharing_trials(fit)[trials] == trials)


def snippets(fit: Solution, rows: Ints) -> Floats:
    """(n, K) for these rows of `fit.events`, in `size_unit`. A shared event is averaged over its trials."""
    events, length = fit._events, fit.templates.shape[-1]
    values, baseline = by_channel(fit.recording.values), baseline_of(fit)
    channels = peaks_of(fit).channel[events["template"][rows]].tolist()
    observed = {channel: observed_bins(fit, channel) for channel in set(channels)}
    first = sharing_trials(fit)
    found = np.full((len(rows), length), np.nan)
    for snippet, row, channel in zip(found, rows, channels, strict=True):
        bins = events["onset"][row] + np.arange(length)
        is_inside = (bins >= 0) & (bins < fit.recording.n_bins)
        places = np.ix_(first == first[events["trial"][row]], bins[is_inside])
        # Not `fit.mean`, which also holds how this event departs from its template.
        others = baseline[:, channel][places] + _neighbours(fit, row, channel)[is_inside]
        is_seen = observed[channel][places]
        total = np.where(is_seen, values[:, channel][places] - fit._likelihood.mean(others), 0).sum(axis=0)
        snippet[is_inside] = total / np.where(is_seen.any(axis=0), is_seen.sum(axis=0), np.nan)
    found *= size_factor(fit)
    return found


def _neighbours(fit: Solution, row: int, channel: int) -> Floats:
    """What the other events add within this one's window, on the link's scale."""
    events, length = fit._events, fit.templates.shape[-1]
    delays = events["onset"] - events["onset"][row]
    overlaps = (events["trial"] == events["trial"][row]) & (np.abs(delays) < length)
    overlaps[row] = False
    drive = np.zeros(3 * length)
    for other in np.flatnonzero(overlaps):
        shape = by_channel(fit.templates)[events["template"][other], channel]
        drive[length + delays[other] : 2 * length + delays[other]] += events["amplitude"][other] * shape
    return drive[length : 2 * length]
