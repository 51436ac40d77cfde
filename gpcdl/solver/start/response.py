"""The start for one event in each trial, at a known time."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...model.constants import RESTING_SHARE
from ...model.response import Counts, Response, fit_response
from ..state.given import level_of
from ..state.observations import Observations
from ..state.problem import Problem
from .excerpt import coarseness, rebinned

# The response is found on bins wide enough that it has at most this many.
_LONGEST = 200


def pooled_sums(data: Observations) -> Floats:
    """(2, M, N): the spikes in each bin of all the trials together, and the draws behind them."""
    weights = data.by_trial(data.weights).astype(float)
    return np.stack([(weights * data.by_trial(data.values)).sum(axis=0), weights.sum(axis=0)])


def pooled_response(problem: Problem, onsets: Ints, length: int, *, may_be_brief: bool = True) -> Response:
    """What all the trials have in common in the windows at `onsets`."""
    data = problem.data
    sums = pooled_sums(data)
    factor = coarseness(length, _LONGEST)
    windows = sums[..., onsets[:, None] + np.arange(length)].sum(axis=2)
    inside = np.add.reduceat(windows, np.arange(0, length, factor), axis=-1)
    outside = np.maximum(sums.sum(axis=-1) - inside.sum(axis=-1), 0)
    values = inside[0] / np.maximum(inside[1], 1)
    precision = 1 / problem.given_factor
    counts = Counts(
        values, inside[1] * precision[:, None], outside * precision, data.likelihood, data.rough_excess
    )
    response = fit_response(counts, may_be_brief=may_be_brief)
    curve, envelope = (rebinned(row, length, 1 / factor) for row in (response.curve, response.envelope))
    return response._replace(curve=curve, envelope=envelope)


def from_rest(response: Response) -> Response:
    """The same rates, with the level at their beginning."""
    offset = response.curve[:, : _resting_bins(response.curve.shape[1])].mean(axis=1)
    return response._replace(curve=response.curve - offset[:, None], level=response.level + offset)


def resting_level(data: Observations) -> Floats:
    """Each channel's level where the trials begin."""
    first = slice(_resting_bins(data.n_bins))
    weights, values = data.by_trial(data.weights)[..., first], data.by_trial(data.values)[..., first]
    exposure = weights.sum(axis=(0, 2), dtype=float)
    return level_of(data.likelihood, (weights * values).sum(axis=(0, 2)), exposure, margin=0.5)


def _resting_bins(n_bins: int) -> int:
    return max(round(RESTING_SHARE * n_bins), 1)
