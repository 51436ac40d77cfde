"""The smaller task that a start is sought in: part of the data, in wider bins."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...model.kernels import Kernel
from ..state.problem import Problem
from .time_scale import prominent_width

# The search runs on bins wide enough that a template has at most this many.
LONGEST = 128
_LONGEST_SHARP = 320
_BINS_IN_WIDTH = 4
FIRST_EXCERPT = 400  # template lengths


def coarseness(length: int, longest: int = LONGEST) -> int:
    return math.ceil(length / longest)


def search_factor(problem: Problem, length: int) -> int:
    """The `coarseness`, or less if that would squeeze a trace's sharpest events into a bin or two.

    Each would then be fitted by two events, according to where it fell between the bins.
    """
    factor = coarseness(length)
    if factor == 1 or problem.data.likelihood.for_counts or problem.data.n_channels > 1:
        return factor
    kept_sharp = prominent_width(problem.data, _BINS_IN_WIDTH * factor) // _BINS_IN_WIDTH
    return max(min(factor, kept_sharp), coarseness(length, _LONGEST_SHARP))


def excerpt_of(problem: Problem, length: int, factor: int, n_lengths: int = FIRST_EXCERPT) -> Problem:
    """For templates of `length` of the problem's bins, in bins `factor` times as wide.

    The settings that the start may not depend on are at their defaults. With known onsets it has every trial.
    """
    settings = problem.settings
    data = problem.data
    length = max(length // factor, 2)
    gap = settings.min_gap if settings.min_gap == "auto" else settings.min_gap // factor
    onsets = problem.onsets
    most_bins = n_lengths * min(length, LONGEST)
    part = data.excerpt(most_bins if onsets is None else data.n_trials * data.n_bins, length, factor)
    if onsets is not None:
        onsets = np.stack([onsets[:, 0], np.minimum(onsets[:, 1] // factor, part.n_bins - length)], axis=1)
    return replace(
        problem,
        settings=settings.replace(sparsity="auto", timing="soft", baseline="auto", min_gap=gap, init=None),
        data=part,
        kernel=Kernel("matern", 1.5, length),
        scales=np.ones((problem.n_templates, 2)),
        free=np.ones(2),
        init=None,
        onsets=onsets,
        is_search=True,
        mixtures=None,
    )


def rebinned(curves: Floats, length: int, step: float) -> Floats:
    """`curves`, along their last axis, on `length` bins that are `step` times as wide."""
    old = np.arange(curves.shape[-1])
    lags = (np.arange(length) + 0.5) * step - 0.5
    return np.apply_along_axis(lambda row: np.interp(lags, old, row), -1, curves)


def resampled(templates: Floats, length: int, step: float) -> Floats:
    """Like `rebinned`, and back at unit norm."""
    if step == 1 and length == templates.shape[-1]:
        return templates
    result = rebinned(templates, length, step) + 1e-12
    return np.asarray(result / np.linalg.norm(result, axis=(1, 2), keepdims=True))
