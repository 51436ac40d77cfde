"""The response to an event that trials share: its fitted time course, and how far its trials agree on it."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..solution import Solution
from .kinetics import lobe_around
from .responses import above_baseline, baseline_of, by_channel, peaks_of, size_factor

_FEWEST_TRIALS = 4


def has_departures(fit: Solution) -> bool:
    """Whether each condition departs from the shared templates. That is then response, and not baseline."""
    return fit.shared_codes and fit.settings.baseline != "drift" and np.ndim(fit._details.resting) > 1


def own_response(fit: Solution, row: int) -> tuple[Floats, int]:
    """(K,): what this row of `fit.events` adds to the level at its onset, and the lag of its peak."""
    template = fit._events["template"][row]
    channel, lag = (int(each[template]) for each in peaks_of(fit))
    shape = by_channel(fit.templates)[template, channel]
    baseline = baseline_of(fit)[fit._events["trial"][row], channel, _bins(fit, row)]
    drive = fit._events["amplitude"][row] * shape
    if has_departures(fit):
        response = above_baseline(fit, baseline[0], drive + baseline - baseline[0])
    else:
        response = above_baseline(fit, baseline[lag], drive)
    lobe = lobe_around(shape, lag)
    return response, lobe.start + int((response[lobe] * drive[lag]).argmax())


def errors_over_trials(fit: Solution, row: int, trials: Ints) -> tuple[float, float]:
    """The 95% interval for the error of this event's peak, from what the fit leaves of its `trials`.

    The likelihood takes trials for exact repeats, but a neuron's gain changes from one to the next. And a
    condition that is sharper than the others has its top smoothed away.
    """
    from scipy.special import stdtrit

    response, lag = own_response(fit, row)
    if not response[lag]:
        return 0.0, 0.0
    weights = np.where(response / response[lag] >= 0.5, response / response[lag], 0)
    channel = peaks_of(fit).channel[fit._events["template"][row]]
    places = trials[:, None], channel, _bins(fit, row)
    residual = by_channel(fit.recording.values)[places] - by_channel(fit.mean)[places]
    for stretch in fit._left_out:
        residual[
            np.ix_(trials == stretch.trial, (stretch.start <= places[2]) & (places[2] < stretch.stop))
        ] = np.nan
    exposure = ~np.isnan(residual) @ weights**2
    count = np.count_nonzero(exposure)
    if count < _FEWEST_TRIALS:
        return 0.0, 0.0
    missed = np.nan_to_num(residual) @ weights * size_factor(fit)
    bias = float(missed.sum() / exposure.sum())
    error = np.linalg.norm(missed - bias * exposure) / exposure.sum() * np.sqrt(count / (count - 1))
    margin = float(stdtrit(count - 1, 0.975) * error)
    return bias - margin, bias + margin


def _bins(fit: Solution, row: int) -> Ints:
    bins = fit._events["onset"][row] + np.arange(fit.templates.shape[-1])
    return np.asarray(np.clip(bins, 0, fit.recording.n_bins - 1))
