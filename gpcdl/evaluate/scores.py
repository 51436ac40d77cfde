"""Scores on held-out data, and the error of a dictionary against the truth."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.recording import Recording
from ..model.likelihoods import Likelihood, Tally
from ..solution import Solution
from ..solver.encoding import encode, left_out_of
from ..solver.state.left_out import without
from ..solver.state.sharing import labels_of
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
    # The constant mean's own log-likelihood for spikes, which differs between likelihoods.
    _reference: float = field(default=0.0, repr=False, compare=False)


def score(fit: Solution, held_out: Recording) -> Score:
    train = without(fit.recording.values, fit._left_out)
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
    is_repeat = len(train) == 1 and likelihood.for_counts and fit.settled.shared_codes is True
    shared = fit.shared_codes or is_repeat
    if shared:
        if held_out.n_bins > fit.recording.n_bins:
            raise InputError(
                f"The held-out trials have {held_out.n_bins} bins, but the shared events cover only "
                f"{fit.recording.n_bins}. Crop them to the same period."
            )
        conditions, mean = _means_by_condition(fit, held_out)
        return score_mean(mean[..., : held_out.n_bins], values, train, likelihood, conditions, fit.dispersion)
    if values.shape == train.shape and (np.isnan(values) | np.isnan(train)).all():
        mean = fit.mean
    else:
        values, mean = _cross_predicted(fit, held_out.with_values(values))
    return score_mean(mean, values, train, likelihood, None, fit.dispersion)


def _means_by_condition(fit: Solution, held_out: Recording) -> tuple[Ints, Floats]:
    """Each held-out trial's condition and mean. A condition that the fit never saw gets the overall mean."""
    column = fit.settings.group_by
    if column is None:
        return np.zeros(held_out.n_trials, np.int64), fit.mean[:1]
    known = dict(zip(labels_of(fit.recording, column), fit.mean, strict=True))
    overall = fit.mean.mean(axis=0)
    labels = labels_of(held_out, column)
    return np.unique(labels, return_inverse=True)[1], np.stack(
        [known.get(label, overall) for label in labels]
    )


def _cross_predicted(fit: Solution, held_out: Recording) -> tuple[Floats, Floats]:
    """The values less any artefacts, and each bin's mean under events that were found without it."""
    values = without(held_out.values, left_out_of(fit, held_out))
    folds = block_folds(held_out, fit.templates.shape[-1], _FOLDS_OF_NEW_TRIALS, fit.settings.seed)
    mean = np.empty(values.shape)
    for fold in range(_FOLDS_OF_NEW_TRIALS):
        rest = held_out.with_values(np.where(folds == fold, np.nan, values))
        np.copyto(mean, encode(fit, rest, {"artefacts": "keep"}).mean, where=folds == fold)
    return values, mean


def score_mean(
    mean: Floats,
    held_out: Floats,
    train: Floats,
    likelihood: Likelihood,
    conditions: Ints | None,
    dispersion: Floats | float = 1.0,
) -> Score:
    """Gaussian models are each given the variance of their own errors, so that only the means compete.

    With each trial's `conditions`, R² is that of their averages.
    """
    seen = ~np.isnan(held_out)
    if not seen.any():
        raise InputError("The held-out data are all NaN, so there is nothing to score.")
    over_time = (0, held_out.ndim - 1)
    constant = _average(train, over_time)
    r2 = _explained(mean, held_out, conditions)
    if not likelihood.for_counts:
        flat, fitted = (_average((held_out - model) ** 2, over_time) + 1e-300 for model in (constant, mean))
        nats = 0.5 * float((seen.sum(axis=over_time, keepdims=True) * np.log(flat / fitted)).sum())
        return Score(nats / math.log(2) / float(seen.sum()), r2, "bits per sample")
    models = (constant, dispersion_about(constant, train, likelihood)), (mean, dispersion)
    n_spikes = float(held_out[seen].sum()) or math.nan
    reference, own = (
        float(likelihood.log_density(held_out, rate, np.reshape(spread, (-1, 1)))[seen].sum())
        / (math.log(2) * n_spikes)
        for rate, spread in models
    )
    return Score(own - reference, r2, "bits per spike", reference)


def dispersion_about(mean: Floats, counts: Floats, likelihood: Likelihood) -> Floats | float:
    """Each channel's most likely dispersion, for a model that has only a mean."""
    if not likelihood.has_excess:
        return 1.0
    means = np.broadcast_to(mean, counts.shape)
    channels = (array.reshape(len(counts), -1, counts.shape[-1]).swapaxes(0, 1) for array in (counts, means))
    excess = []
    for own, rate in zip(*channels, strict=True):
        seen = ~np.isnan(own)
        excess.append(likelihood.best_excess(Tally.of(own), own[seen], np.ones(seen.sum()), rate[seen]))
    return np.array(excess)


def _explained(mean: Floats, values: Floats, conditions: Ints | None) -> float:
    if conditions is not None:
        groups = [conditions == condition for condition in np.unique(conditions)]
        is_seen = np.stack([(~np.isnan(values[own])).any(axis=0) for own in groups])
        mean = np.broadcast_to(mean, values.shape)[[own.argmax() for own in groups]]
        values = np.where(is_seen, np.concatenate([_average(values[own], (0,)) for own in groups]), np.nan)
    total = float(np.nansum((values - _average(values, (0, values.ndim - 1))) ** 2))
    return 1 - float(np.nansum((values - mean) ** 2)) / total if total else math.nan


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
