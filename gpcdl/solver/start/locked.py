"""Responses that are locked to the trial, once or at a beat: what free events are weighed against."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...model.beat import find_beat
from ...model.constants import ENVELOPE_FLOOR
from ...model.evoked import fit_evoked
from ...model.response import Response
from ..state.left_out import without
from ..state.objective import free_energy
from ..state.problem import Problem
from ..steps.background import background_alone
from .excerpt import coarseness, rebinned
from .length import longest_window
from .placing import enveloped
from .response import pooled_response, pooled_sums
from .start import search_excerpts


class Locked(NamedTuple):
    """`gain` is the log evidence for the response over none."""

    onsets: tuple[int, ...]
    length: int
    gain: float


def find_locked(problem: Problem) -> Locked:
    """One response in each trial. In a trace, each has its own size."""
    data = problem.data
    at_start = np.zeros(1, np.int64)
    response = (
        pooled_response(problem, at_start, data.n_bins) if data.likelihood.for_counts else _in_traces(problem)
    )
    return _in_its_window(problem, response)


def find_evoked(problem: Problem, values: Floats) -> Locked:
    """One response in the average of (J, M, N) traces."""
    n_bins = problem.data.n_bins
    factor = coarseness(n_bins)
    centred = (without(values, problem.left_out) - problem.data.centre[:, None]) / problem.data.scale
    parts = centred[..., : n_bins // factor * factor].reshape(*values.shape[:2], -1, factor)
    counts = np.isfinite(parts).sum(axis=-1)
    response = fit_evoked(np.nansum(parts, axis=-1) / np.where(counts, counts, np.nan))
    curve, envelope = (rebinned(row, n_bins, 1 / factor) for row in (response.curve, response.envelope))
    return _in_its_window(problem, response._replace(curve=curve, envelope=envelope))


def _in_its_window(problem: Problem, response: Response) -> Locked:
    """That is the part of the trial where the envelope is open, or as much of it as is allowed."""
    data = problem.data
    is_open = np.flatnonzero(response.envelope > 3 * ENVELOPE_FLOOR)
    margin = len(is_open) // 8 + 2
    onset = max(int(is_open[0]) - margin, 0)
    length = min(int(is_open[-1]) + 1 + margin, data.n_bins) - onset
    if length > (longest := longest_window(problem)):
        energy = np.convolve((response.curve**2).sum(axis=0), np.ones(longest), "valid")
        return Locked((int(energy.argmax()),), longest, response.gain)
    return Locked((onset,), length, response.gain)


def find_train(problem: Problem, *, may_be_brief: bool) -> Locked | None:
    """Responses at a steady beat, if the spikes keep one. They pay for their period and their runs."""
    data = problem.data
    spikes, exposure = pooled_sums(data)
    if (beat := find_beat(spikes, exposure, longest_window(problem))) is None:
        return None
    n_runs = 1 + np.count_nonzero(np.diff(beat.onsets) > 1.5 * beat.length)
    price = np.log(data.n_bins) + 2 * n_runs * np.log(data.n_bins / beat.length)
    gain = pooled_response(problem, beat.onsets, beat.length, may_be_brief=may_be_brief).gain - price
    return Locked(tuple(beat.onsets.tolist()), beat.length, float(gain))


def _in_traces(problem: Problem) -> Response:
    """Their noise may be coloured, and each trial has its own size, so it takes a fit."""
    data = problem.data
    rows = np.arange(data.n_trials)
    problem = replace(problem, onsets=np.stack([rows, 0 * rows], axis=1), scales=problem.scales[:1])
    factor = coarseness(data.n_bins)
    state = search_excerpts(problem, data.n_bins, factor, None, np.zeros(1, bool))[0]
    nothing = background_alone(
        state.problem, coloured=state.is_coloured, least_dispersion=state.least_dispersion
    )
    gain = free_energy(nothing) - free_energy(state)
    state, for_envelope = enveloped(state)
    curve, envelope = (rebinned(row[0], data.n_bins, 1 / factor) for row in (state.templates, state.envelope))
    return Response(curve, envelope, gain + for_envelope, state.background.level)
