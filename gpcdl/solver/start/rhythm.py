"""Events that keep a rhythm say nothing of what lies beyond one period."""

import math

import numpy as np

from ...core.arrays import Ints, Records
from ...model.constants import STEADY_RHYTHM
from ..state.problem import Problem
from ..state.state import State


def large_events(state: State) -> Records:
    """The likely events, without any crowd of much smaller ones."""
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    peaks = state.peaks_of(events)
    if not peaks.any():
        return events
    typical = np.quantile(peaks, 0.5, weights=peaks**2, method="inverted_cdf")
    return events[peaks > 0.4 * typical]


def gaps_between(events: Records) -> Ints:
    return np.asarray(np.diff(events["onset"])[np.diff(events["trial"]) == 0])


def period_of(state: State) -> float:
    """The usual gap between the larger events, in the state's bins. It is infinite if they keep none."""
    gaps = gaps_between(large_events(state))
    if len(gaps) < 5:
        return math.inf
    low, usual, high = np.quantile(gaps, (0.25, 0.5, 0.75))
    if high - low >= STEADY_RHYTHM * usual:
        return math.inf
    return float(gaps[(gaps >= low - 1) & (gaps <= high + 1)].mean())


def gap_in_rhythm(problem: Problem, period: float) -> int:
    """The least gap, or 0. Under a periodic stimulus, a second event in a cycle is only a change of shape."""
    is_open = problem.settings.min_gap == "auto" and problem.is_soft and problem.onsets is None
    return int(period // 2) if is_open and problem.is_driven and math.isfinite(period) else 0
