"""`Fit.summarise`: a row for each template, or for each template and condition, with 95% intervals."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..solution import Solution
from . import wiener
from .conditions import Condition, can_differ_by, conditions_of, sharing_trials
from .kinetics import kinetics, lobe_around
from .measurements import MEASURES, measure, observed_bins, units_of, within_window
from .responses import (
    Z_95,
    above_baseline,
    baseline_of,
    by_channel,
    peak_bins,
    peaks_of,
    resting_levels,
    typical_amplitudes,
)
from .shared_responses import errors_over_trials

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 400
_TEMPLATE_TIMES = ("rise", "decay", "half_width")
ESTIMATES = ("rate", *MEASURES, "largest_peak", "latency", *(f"template_{name}" for name in _TEMPLATE_TIMES))


class Estimate(NamedTuple):
    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def summarise(fit: Solution, by: str | None = None) -> "pd.DataFrame":
    import pandas as pd

    everything = [Condition(None, np.ones(fit.recording.n_trials, bool))]
    conditions = everything if by is None else conditions_of(fit.recording, by)
    if by is not None and not can_differ_by(fit, by):
        raise InputError(
            f"The trials of this fit share their events, whatever their {by!r}. Fit with group_by={by!r}."
        )
    # Labels may bear any name, so only what is measured is joined to the events.
    measured = measure(fit)[["onset_time", "peak_time", *MEASURES]]
    events = pd.concat([fit.events, measured], axis=1)
    width = fit.recording.bin_width or 1.0
    at_peaks = fit._events["trial"], np.clip(peak_bins(fit), 0, fit.recording.n_bins - 1)
    rows = []
    for template, channel in enumerate(peaks_of(fit).channel):
        shape_times = _template_times(fit, template)
        is_observed = observed_bins(fit, int(channel))
        observed = is_observed.sum(axis=1) * width
        # A shared event is also listed for trials in which its time was not observed.
        counts = is_observed[at_peaks] | (not fit.shared_codes)
        of_template = events[(events["template"] == template) & counts]
        for condition, trials in conditions:
            own = of_template[trials[of_template["trial"].to_numpy()]]
            row = {"template": template} | ({} if by is None else {"condition": condition})
            row |= {"trials": int(trials.sum()), "observed_time": observed[trials].sum(), "events": len(own)}
            estimates = _of_events(fit, own, float(observed[trials].sum()), int(channel))
            estimates["latency"] = _latency(fit, own, shape_times["onset"])
            estimates |= {f"template_{name}": shape_times[name] for name in _TEMPLATE_TIMES}
            for name, (value, lower, upper) in estimates.items():
                row |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
            rows.append(row)
    table = pd.DataFrame(rows)
    table.attrs["units"] = _units(fit)
    return table


def _units(fit: Solution) -> dict[str, str]:
    measured = units_of(fit)
    time = measured["rise"]
    units = {name: measured.get(name, time) for name in ("observed_time", *ESTIMATES)}
    return units | {"rate": "Hz" if fit.recording.bin_width else "per bin", "largest_peak": units["peak"]}


def _of_events(fit: Solution, events: "pd.DataFrame", observed: float, channel: int) -> dict[str, Estimate]:
    # One locked response a trial comes at the experimenter's rate, which could be taken for the neuron's.
    is_locked = fit.settings.onsets is None and fit.settled.onsets is not None
    rate = Estimate() if is_locked else _rate(len(events), observed)
    medians = {name: _median(events[name].to_numpy()) for name in MEASURES}
    largest = events.sort_values("peak", key=abs, na_position="first").groupby("trial").tail(1)
    medians["largest_peak"] = _median(largest["peak"].to_numpy())
    if not fit.shared_codes:
        return {"rate": rate} | medians
    # Trials repeat the same events, so their number says nothing of the error.
    estimates = {name: Estimate(estimate.value) for name, estimate in ({"rate": rate} | medians).items()}
    for name, own in (("peak", events), ("largest_peak", largest)) * bool(len(events)):
        peak = medians[name].value
        errors = list(_shared_peak_errors(fit, own, channel))
        # A median over several shared events has no simple error over trials.
        if own["onset"].nunique() == 1 and not np.ptp(sharing_trials(fit)[own["trial"]]):
            errors += errors_over_trials(fit, own.index[0], own["trial"].to_numpy())
        estimates[name] = Estimate(peak, peak + min(errors), peak + max(errors))
    return estimates


def _rate(count: int, time: float) -> Estimate:
    """With the exact Poisson interval."""
    from scipy.special import gammaincinv

    if not time:
        return Estimate()
    lower = gammaincinv(count, 0.025) if count else 0.0
    return Estimate(count / time, lower / time, gammaincinv(count + 1, 0.975) / time)


def _median(values: Floats) -> Estimate:
    """With the interval between two order statistics, which needs six values and assumes no distribution."""
    from scipy.special import bdtr

    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return Estimate()
    outside = int((bdtr(np.arange(len(ordered) // 2), len(ordered), 0.5) <= 0.025).sum())
    middle = float(np.median(ordered))
    return Estimate(middle, ordered[outside - 1], ordered[-outside]) if outside else Estimate(middle)


def _shared_peak_errors(fit: Solution, events: "pd.DataFrame", channel: int) -> Floats:
    """How far below and above it the median peak may be, from the errors of amplitudes and template."""
    distinct = events.groupby(["onset", "amplitude"], as_index=False).agg(
        trial=("trial", "first"), error=("amplitude_se", "first"), repeats=("trial", "size")
    )
    template = int(events["template"].iloc[0])
    lag = peaks_of(fit).lag[template]
    bins = np.clip(distinct["onset"].to_numpy() + lag, 0, fit.recording.n_bins - 1)
    baseline = baseline_of(fit)[distinct["trial"].to_numpy(), channel, bins]
    noise = _normal_draws(len(distinct) + 1)
    amplitudes = distinct["amplitude"].to_numpy() + noise[:, 1:] * distinct["error"].to_numpy()
    at_peak = template, channel, lag
    heights = by_channel(fit.templates)[at_peak] + noise[:, :1] * by_channel(fit.template_sd)[at_peak]
    peaks = above_baseline(fit, baseline, amplitudes * heights)
    medians = np.quantile(peaks, 0.5, axis=1, weights=distinct["repeats"].to_numpy(), method="inverted_cdf")
    return np.asarray(np.quantile(medians, [0.025, 0.975]) - np.median(medians))


def _normal_draws(count: int) -> Floats:
    """(draws, count). Each column holds the normal's quantiles in its own order, so one alone is exact."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.asarray(np.random.default_rng(0).permuted(np.tile(quantiles, (count, 1)), axis=1).T)


def _latency(fit: Solution, events: "pd.DataFrame", foot: Estimate) -> Estimate:
    """From known onsets, or else from the trials' time zero, to where the response leaves the baseline."""
    if fit.settings.onsets is not None:
        return foot if len(events) else Estimate()
    is_aligned = fit.shared_codes or fit.recording.start < 0 or fit.settled.onsets is not None
    if not is_aligned or np.isnan(foot.value):
        return Estimate()
    after = events[events["peak_time"] >= 0]
    sizes = after["peak"].abs()
    strong = after[sizes >= sizes.groupby(after["trial"]).transform("max") / 2]
    first = _median(strong.groupby("trial")["onset_time"].min().to_numpy())
    if not fit.shared_codes:
        return first
    # An event's time is known to a bin at best.
    rounding = Z_95 * (fit.recording.bin_width or 1.0) / np.sqrt(12)
    early, late = np.hypot([foot.value - foot.lower, foot.upper - foot.value], rounding)
    return Estimate(first.value, first.value - early, first.value + late)


def _template_times(fit: Solution, template: int) -> dict[str, Estimate]:
    """The onset and kinetics of a typical event, with intervals from the template's posterior."""
    names = ("onset", *_TEMPLATE_TIMES)
    amplitude = typical_amplitudes(fit)[template]
    if not amplitude:
        return dict.fromkeys(names, Estimate())
    channel, lag = (int(each[template]) for each in peaks_of(fit))
    shape = by_channel(fit.templates)[template, channel]
    errors = _smooth_noise(fit, template) * by_channel(fit.template_sd)[template, channel]
    drives = amplitude * np.vstack([shape, shape + errors])
    waveforms = np.pad(above_baseline(fit, resting_levels(fit)[channel], drives), ((0, 0), (1, 1)))
    polarity = float(np.sign(amplitude * shape[lag]))
    found = within_window(kinetics(waveforms, polarity, lobe_around(np.pad(shape, 1), lag + 1)), shape, lag)
    found = found._replace(onset=found.onset - 1)
    estimates = {}
    for name in names:
        times = getattr(found, name) * (fit.recording.bin_width or 1.0)
        lower, upper = np.nanquantile(times, [0.025, 0.975]) if np.isfinite(times[0]) else (np.nan, np.nan)
        estimates[name] = Estimate(times[0], min(lower, times[0]), max(upper, times[0]))
    return estimates


def _smooth_noise(fit: Solution, template: int) -> Floats:
    """(draws, K) at unit variance, as smooth as the template's error: its spectrum is gain × noise."""
    spectrum = wiener.spectrum(fit, {})
    power = spectrum.gain[template] * spectrum.noise[template]
    size = 2 * (len(power) - 1)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((_DRAWS, size)))
    smooth = np.fft.irfft(white * np.sqrt(power))[:, : fit.templates.shape[-1]]
    return np.asarray(smooth / (smooth.std() or 1.0))
