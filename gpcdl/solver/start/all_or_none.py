"""Spikes and heartbeats have one size each, among a crowd of smaller things that are not theirs.

That crowd is counted as noise. Currents and transients come in all sizes, and are never treated so unasked.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ...model.constants import ALIKE_RANGE, CLEAR_Z, FEW_OUTLIERS, LEAST_REBOUND, SMALLEST_ALIKE
from ..state.state import State
from .rhythm import period_of


def parting_size(state: State) -> float:
    """The peak that parts the all-or-none events from the crowd, or 0 if they or the crowd are lacking."""
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    peaks = state.peaks_of(events)
    is_settled = state.problem.settings.sizes == "alike" or state.problem.least_peak > 0
    is_faint = events["log_ratio"] < 0.5 * CLEAR_Z**2
    cuts = np.zeros(len(events))
    for c in np.unique(events["template"][peaks > 0]):
        own = events["template"] == c
        cuts[own] = SMALLEST_ALIKE * np.quantile(
            peaks[own], 0.5, weights=peaks[own] ** 2, method="inverted_cdf"
        )
    is_large = peaks > cuts
    partings = []
    for c in np.unique(events["template"][is_large]):
        large = is_large & (events["template"] == c)
        parting = float(cuts[large][0])
        # The top of the crowd looks alike too, once a template has been fitted to it.
        is_within_crowd = np.count_nonzero(~is_large & (peaks > parting)) > large.sum()
        stand_apart = (
            is_faint[large].mean() < 0.1 and _are_alike(peaks[large], parting) and not is_within_crowd
        )
        if stand_apart and (is_settled or _is_spike_or_beat(state, state.templates[c])):
            partings.append(parting)
    crowd = max(FEW_OUTLIERS, 0.1 * len(events))
    with_crowd = (
        size for size in partings if is_settled or np.count_nonzero(is_faint & (peaks < size)) >= crowd
    )
    return min(with_crowd, default=0.0)


def shows_crowd(state: State) -> bool:
    """Whether a crowd is being fitted that should be set apart."""
    return state.problem.may_have_crowd and not state.problem.least_peak and parting_size(state) > 0


def _are_alike(peaks: Floats, cut: float) -> bool:
    """Any sizes look alike just above a cut, so they must also keep clear of it. Large ones count most."""
    low, high = np.quantile(peaks, (0.25, 0.75), weights=peaks**2, method="inverted_cdf")
    return bool(
        2 * len(peaks) >= FEW_OUTLIERS and high < ALIKE_RANGE * low and low - cut > 0.5 * (high - low)
    )


def _is_spike_or_beat(state: State, template: Floats) -> bool:
    return _swings_both_ways(template) or (math.isfinite(period_of(state)) and not _decays(template))


def _swings_both_ways(template: Floats) -> bool:
    strongest = template[np.abs(template).max(axis=1).argmax()]
    up, down = (np.linalg.norm(np.maximum(sign * strongest, 0)) for sign in (1, -1))
    return bool(min(up, down) > LEAST_REBOUND * max(up, down))


def _decays(template: Floats) -> bool:
    """Whether it falls much more slowly than it rises, as currents do. They too keep time with a stimulus."""
    size = np.abs(template).max(axis=0)
    peak = int(size.argmax())
    is_low = np.pad(size < 0.3 * size[peak], 1, constant_values=True)
    return bool(is_low[peak + 1 :].argmax() > 1.5 * is_low[peak + 1 :: -1].argmax())
