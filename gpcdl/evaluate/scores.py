"""Scores on held-out data, and the error of a dictionary against the truth."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.recording import Recording
from ..model.likelihoods import Likelihood
from ..solution import Solution
from ..solver.encoding import encode
from .blocks import block_folds

_FOLDS_OF_NEW_TRIALS = 5


@dataclass(frozen=True)
class Score:
    """`pll` is the log-likelihood above the training data's constant mean, in `unit`.

    `r2` is the share of variance explained: of the trial average under shared codes, else of the samples.
    """

    pll: float
    r2: float
    unit: str


def score(fit: Solution, held_out: Recording) -> Score:
    train = fit.recording.values
    values = held_out.values
    if held_out.n_channels != fit.recording.n_channels:
        raise InputError(
            f"The fit has {fit.recording.n_channels} channels and the held-out data have "
            f"{held_out.n_channels}. Give the same channels."
        )
    likelihood = fit._likelihood
    likelihood.check(values)
    values = values.reshape(len(values), *train.shape[1:-1], -1)
    # A single trial of spikes stands for its repeats, just as shared codes do.
    is_repeat = len(train) == 1 and likelihood.for_counts and fit.settings.shared_codes is True
    shared = fit.shared_codes or is_repeat
    if shared:
        if held_out.n_bins > fit.recording.n_bins:
            raise InputError(
                f"The held-out trials have {held_out.n_bins} bins, but the shared events cover only "
                f"{fit.recording.n_bins}. Crop them to the same period."
            )
        mean = fit.mean[:1, ..., : held_out.n_bins]
    elif values.shape == train.shape and (np.isnan(values) | np.isnan(train)).all():
        mean = fit.mean
    else:
        mean = _cross_predicted(fit, held_out.with_values(values))
    return score_mean(mean, values, train, likelihood, shared)


def _cross_predicted(fit: Solution, held_out: Recording) -> Floats:
    """Each bin's mean under events that were found without it."""
    folds = block_folds(held_out, fit.templates.shape[-1], _FOLDS_OF_NEW_TRIALS, fit.settings.seed)
    mean = np.empty(held_out.values.shape)
    for fold in range(_FOLDS_OF_NEW_TRIALS):
        rest = held_out.with_values(np.where(folds == fold, np.nan, held_out.values))
        np.copyto(mean, encode(fit, rest, {}).mean, where=folds == fold)
    return mean


def score_mean(mean: Floats, held_out: Floats, train: Floats, likelihood: Likelihood, shared: bool) -> Score:
    """Gaussian models are each given the variance of their own errors, so that only the means compete."""
    seen = ~np.isnan(held_out)
    if not seen.any():
        raise InputError("The held-out data are all NaN, so there is nothing to score.")
    over_time = (0, held_out.ndim - 1)
    constant = _average(train, over_time)
    if not likelihood.for_counts:
        flat, fitted = (_average((held_out - model) ** 2, over_time) + 1e-300 for model in (constant, mean))
        nats = 0.5 * float((seen.sum(axis=over_time, keepdims=True) * np.log(flat / fitted)).sum())
        count = float(seen.sum())
        unit = "bits per sample"
    else:
        gains = likelihood.log_density(held_out, mean, 1.0) - likelihood.log_density(held_out, constant, 1.0)
        nats = float(gains[seen].sum())
        count = float(held_out[seen].sum())
        unit = "bits per spike"
    target = np.where(seen.any(axis=0), _average(held_out, (0,)), np.nan) if shared else held_out
    total = float(np.nansum((target - _average(target, over_time)) ** 2))
    r2 = 1 - float(np.nansum((target - mean) ** 2)) / total if total else math.nan
    return Score(nats / math.log(2) / count if count else math.nan, r2, unit)


def _average(values: Floats, axes: tuple[int, ...]) -> Floats:
    count = (~np.isnan(values)).sum(axis=axes, keepdims=True)
    return np.asarray(np.nansum(values, axis=axes, keepdims=True) / np.maximum(count, 1))


def dictionary_error(estimate: ArrayLike, truth: ArrayLike) -> Floats:
    """√(1 − ⟨ĥ, h⟩²) for each true template, after the best pairing and the best shift in tenths of a bin."""
    from scipy.optimize import linear_sum_assignment

    found, true = (np.asarray(item, dtype=float) for item in (estimate, truth))
    found, true = (item.reshape(len(item), -1, item.shape[-1]) for item in (found, true))
    errors = np.array([[_shifted_error(one, other) for one in found] for other in true])
    result = np.ones(len(true))
    rows, columns = linear_sum_assignment(errors)
    result[rows] = errors[rows, columns]
    return result


def _shifted_error(found: Floats, true: Floats) -> float:
    padded = np.pad(found, ((0, 0), (1, 1)))
    products = sum(np.correlate(row, other, "full") for row, other in zip(padded, true, strict=True))
    share = np.arange(10)[:, None] / 10
    between = (1 - share) * products[:-1] + share * products[1:]  # type: ignore[index]
    energy = np.vdot(found, found)
    neighbours = np.vdot(found[:, 1:], found[:, :-1])
    norms = ((1 - share) ** 2 + share**2) * energy + 2 * share * (1 - share) * neighbours
    return math.sqrt(max(1 - float((between**2 / norms).max() / np.vdot(true, true)), 0))
