"""`Fit.measure`: every event's times, size and kinetics, in the data's units."""

import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.recording import Recording, trial_columns
from ..solution import Solution
from .conditions import sharing_trials
from .kinetics import Kinetics, kinetics, lobe_around, shows_decay, shows_rise
from .responses import Peaks, above_baseline, baseline_of, by_channel, peaks_of, size_unit
from .shape_family import lead_in
from .shared_responses import has_departures, own_response
from .waveforms import Trace

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("peak", "rise", "decay", "half_width", "area", "interval")
_COLUMNS = ("trial", "template", "onset_time", "peak_time", *MEASURES, "probability", "channel", "trial_id")
# Those of `Fit.events` and of its export, beside which the labels also stand.
_OTHER_COLUMNS = (
    *("onset", "onset_s", "peak_s", "amplitude", "amplitude_se"),
    *("amplitude_unit", "peak_unit", "area_unit", "time_unit"),
)
_SPIKE_EVENTS_AT_ONCE = 2000

_measured: "weakref.WeakKeyDictionary[Solution, pd.DataFrame]" = weakref.WeakKeyDictionary()


def measure(fit: Solution) -> "pd.DataFrame":
    if fit not in _measured:
        _measured[fit] = _table(fit)
    return _measured[fit].copy()


def units_of(fit: Solution) -> dict[str, str]:
    """The unit of each column of `measure` that has one."""
    time = "s" if fit.recording.bin_width else "bins"
    size = size_unit(fit) or "data units"
    times = dict.fromkeys(("onset_time", "peak_time", "rise", "decay", "half_width", "interval"), time)
    return times | {"peak": size, "area": "spikes" if fit._likelihood.for_counts else f"{size} {time}"}


def label_columns(recording: Recording) -> dict[str, str]:
    """The column that each label of the trials gets. One that is named like a measurement gives way."""
    labels = [name for name in trial_columns(recording) if name not in ("id", "onset")]
    return {name: f"{name}_label" if name in _COLUMNS + _OTHER_COLUMNS else name for name in labels}


def observed_bins(fit: Solution, channel: int) -> Bools:
    """(J, N): the bins that were recorded, and not left out."""
    observed = ~np.isnan(by_channel(fit.recording.values)[:, channel])
    for stretch in fit._left_out:
        observed[stretch.trial, stretch.start : stretch.stop] = False
    return observed


def _table(fit: Solution) -> "pd.DataFrame":
    import pandas as pd

    recording, events = fit.recording, fit._events
    width = recording.bin_width or 1.0
    start = recording.start if recording.bin_width else 0.0
    peaks = peaks_of(fit)
    own = _kinetics_of_events(fit, peaks)
    peak_bins = events["onset"] + own.peak_lag
    table = pd.DataFrame(
        {
            "trial": events["trial"],
            "template": events["template"],
            "onset_time": start + (events["onset"] + own.onset) * width,
            "peak_time": start + peak_bins * width,
            "peak": own.peak,
            "rise": own.rise * width,
            "decay": own.decay * width,
            "half_width": own.half_width * width,
            "area": own.area * width,
            "interval": _intervals(fit, peak_bins, peaks) * width,
            "probability": events["probability"],
        }
    )
    if recording.n_channels > 1:
        table["channel"] = peaks.channel[events["template"]]
    trials = trial_columns(recording)
    if not np.array_equal(trials["id"], np.arange(recording.n_trials)):
        table["trial_id"] = trials["id"][events["trial"]]
    labels = {column: trials[name][events["trial"]] for name, column in label_columns(recording).items()}
    table = pd.concat([table, pd.DataFrame(labels, index=table.index)], axis=1)
    table.attrs["units"] = units_of(fit)
    return table


def _kinetics_of_events(fit: Solution, peaks: Peaks) -> Kinetics:
    """With times in bins from the start of each event's window."""
    events = fit._events
    lead = lead_in(fit.templates.shape[-1])
    found = Kinetics(*np.full((len(Kinetics._fields), len(events["onset"])), np.nan))
    measured = _of_spikes if fit._likelihood.for_counts else _of_trace
    for rows, part in _of_conditions(fit) if has_departures(fit) else measured(fit, peaks):
        for column, values in zip(found, part, strict=True):
            column[rows] = values
    found = found._replace(onset=np.nan_to_num(found.onset - lead), peak_lag=found.peak_lag - lead)
    outlasts_trial = events["onset"] + found.peak_lag + found.decay > fit.recording.n_bins
    for column in (found.decay, found.half_width, found.area):
        column[outlasts_trial] = np.nan
    return found


def within_window(found: Kinetics, shape: Floats, lag: int) -> Kinetics:
    """NaN for what the template's window cuts off, since it would be a guess."""
    unknown = np.full(len(found.peak), np.nan)
    if not shows_rise(shape, lag):
        found = found._replace(onset=unknown, rise=unknown, half_width=unknown, area=unknown)
    if not shows_decay(shape, lag):
        found = found._replace(decay=unknown, half_width=unknown, area=unknown)
    return found


def _of_trace(fit: Solution, peaks: Peaks) -> Iterator[tuple[Ints, Kinetics]]:
    kinds, amplitudes = fit._events["template"], fit._events["amplitude"]
    used = np.unique(kinds)
    for channel in np.unique(peaks.channel[used]):
        trace = Trace(fit, channel, peaks.lag, observed_bins(fit, channel))
        for rows, waveforms in trace.waveforms():
            for template in used[peaks.channel[used] == channel]:
                is_own = kinds[rows] == template
                shape, lag = trace.shapes[template], trace.peaks[template]
                polarity = np.copysign(1.0, amplitudes[rows[is_own]] * shape[lag])
                yield rows[is_own], kinetics(waveforms[is_own], polarity, lobe_around(shape, lag))


def _of_spikes(fit: Solution, peaks: Peaks) -> Iterator[tuple[Ints, Kinetics]]:
    """A few spikes have no shape of their own. An event's waveform is the rate that it alone would add."""
    events = fit._events
    lead = lead_in(fit.templates.shape[-1])
    for template, (channel, lag) in enumerate(zip(*peaks, strict=True)):
        shape = by_channel(fit.templates)[template, channel]
        padded = np.pad(shape, (lead, 1))
        own = np.flatnonzero(events["template"] == template)
        for first in range(0, len(own), _SPIKE_EVENTS_AT_ONCE):
            rows = own[first : first + _SPIKE_EVENTS_AT_ONCE]
            at_peak = np.clip(events["onset"][rows] + lag, 0, fit.recording.n_bins - 1)
            baseline = baseline_of(fit)[events["trial"][rows], channel, at_peak]
            waveforms = above_baseline(fit, baseline[:, None], events["amplitude"][rows, None] * padded)
            polarity = np.copysign(1.0, events["amplitude"][rows] * shape[lag])
            found = kinetics(waveforms, polarity, lobe_around(padded, lead + lag))
            yield rows, within_window(found, shape, lag)


def _of_conditions(fit: Solution) -> Iterator[tuple[Ints, Kinetics]]:
    """Where conditions differ in shape, an event's waveform is its condition's own fitted time course."""
    lead = lead_in(fit.templates.shape[-1])
    events = fit._events
    keys = np.stack([sharing_trials(fit)[events["trial"]], events["template"], events["onset"]], axis=1)
    _, firsts, shared = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    for index, first in enumerate(firsts):
        response, lag = own_response(fit, first)
        if response[lag]:
            top = slice(lead + lag, lead + lag + 1)
            found = kinetics(np.pad(response, (lead, 1))[None], np.sign(response[lag]), top)
            yield np.flatnonzero(shared == index), within_window(found, response, lag)


def _intervals(fit: Solution, peak_bins: Floats, peaks: Peaks) -> Floats:
    """Since the last event of the same template and trial. NaN across a gap that could hide another."""
    events = fit._events
    intervals = np.full(len(peak_bins), np.nan)
    for template in np.unique(events["template"]):
        rows = np.flatnonzero(events["template"] == template)
        rows = rows[np.lexsort((peak_bins[rows], events["trial"][rows]))]
        trials = events["trial"][rows]
        bins = np.clip(np.rint(peak_bins[rows]).astype(int), 0, fit.recording.n_bins - 1)
        missing = np.cumsum(~observed_bins(fit, int(peaks.channel[template])), axis=1, dtype=np.int32)
        is_seen = (np.diff(trials) == 0) & (np.diff(missing[trials, bins]) < fit.templates.shape[-1] / 2)
        intervals[rows[1:][is_seen]] = np.diff(peak_bins[rows])[is_seen]
    return intervals
