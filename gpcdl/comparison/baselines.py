"""What to compare a fit with: no prior, Tikhonov, a mixture of Gaussians, and the smoothed PSTH."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..core.arrays import Floats, frozen
from ..core.data import Data, as_recording, by_channel
from ..core.errors import InputError
from ..core.recording import Recording
from ..core.setting_values import SettingValues
from ..core.settings import Settings, merged
from ..core.threads import solving
from ..evaluate.blocks import block_folds
from ..evaluate.scores import Score, dispersion_about, score_mean
from ..fitting import fit, fit_mixture
from ..model.likelihoods import Likelihood, choose_likelihood
from ..result import Fit
from ..solver.structure import for_folds
from .splits import split

_FOLDS = 3


def no_prior(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    **changes: Unpack[SettingValues],
) -> Fit:
    """Plain convolutional dictionary learning."""
    return fit(data, merged(settings, changes), cancel=cancel, kernel="white", variance=1e6)


def tikhonov(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    **changes: Unpack[SettingValues],
) -> Fit:
    """A white prior, which shrinks every frequency alike."""
    return fit(data, merged(settings, changes), cancel=cancel, kernel="white")


def mixture_of_gaussians(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    **changes: Unpack[SettingValues],
) -> Fit:
    """Templates that are sums of Gaussian bumps, by maximum likelihood. AIC chooses how many; see `notes`."""
    return fit_mixture(
        as_recording(data), merged(settings, changes).replace(kernel="white", variance=1e6), cancel
    )


@dataclass(frozen=True, eq=False)
class SmoothedPsth:
    """`mean` is the data under a Gaussian window with a standard deviation of `width` bins."""

    recording: Recording
    mean: Floats
    width: float
    _likelihood: Likelihood
    _averaged: bool

    def score(self, held_out: Data) -> Score:
        values = as_recording(held_out).values
        if values.shape[self._averaged :] != self.mean.shape[self._averaged :]:
            raise InputError(
                f"The held-out data have shape {values.shape}, which does not match {self.mean.shape}. "
                "Give trials of the same length."
            )
        self._likelihood.check(values)
        mean = self.mean[:1] if self._averaged else self.mean
        train = self.recording.values
        conditions = np.zeros(len(values), np.int64) if self._averaged else None
        dispersion = dispersion_about(self.mean, train, self._likelihood)
        return score_mean(mean, values, train, self._likelihood, conditions, dispersion)


def smoothed_psth(
    data: Data, *, likelihood: str = "auto", n_draws: int | None = None, average: bool = True
) -> SmoothedPsth:
    """The trial average, or without `average` each trial, smoothed as much as cross-validation prefers."""
    recording = as_recording(data)
    values = recording.values
    model = choose_likelihood(values, likelihood, n_draws, recording.unit)
    average = average and len(values) > 1
    by_trial = average and len(values) >= _FOLDS
    turn = block_folds(recording, 1, _FOLDS, 0)
    widths = np.geomspace(0.5, min(max(recording.n_bins / 10, 1), 300), 20)
    scores = np.zeros(len(widths))
    dispersion = model.rough_excess(by_channel(recording))[:, None]
    for fold in range(_FOLDS):
        if by_trial:
            train = np.delete(values, np.s_[fold::_FOLDS], axis=0)
            test = values[fold::_FOLDS]
        else:
            train = np.where(turn == fold, np.nan, values)
            test = np.where(turn == fold, values, np.nan)
        means = _smoothed(train, widths, model, average)
        scores += np.nan_to_num([_log_likelihood(mean, test, model, dispersion) for mean in means])
    best = widths[scores.argmax(), None]
    mean = np.broadcast_to(frozen(next(_smoothed(values, best, model, average))), values.shape)
    return SmoothedPsth(recording, mean, float(best[0]), model, average)


def _log_likelihood(mean: Floats, values: Floats, likelihood: Likelihood, dispersion: Floats) -> float:
    """For each spike, or for a trace in each sample, up to a constant."""
    if likelihood.for_counts:
        return float(np.nansum(likelihood.log_density(values, mean, dispersion)) / max(np.nansum(values), 1))
    squares = np.nansum((values - mean) ** 2, axis=(0, values.ndim - 1))
    return -float(np.log(squares + 1e-300).mean())


def _smoothed(values: Floats, widths: Floats, likelihood: Likelihood, average: bool) -> Iterator[Floats]:
    from scipy.signal import oaconvolve

    totals = np.nan_to_num(values)
    counts = 1.0 - np.isnan(values)
    if average:
        totals = totals.sum(axis=0, keepdims=True)
        counts = counts.sum(axis=0, keepdims=True)
    over_time = (0, values.ndim - 1)
    overall = totals.sum(over_time, keepdims=True) / np.maximum(counts.sum(over_time, keepdims=True), 1)
    for width in widths:
        lags = np.arange(-int(4 * width + 1), int(4 * width + 1) + 1)
        window = np.exp(-0.5 * (lags / width) ** 2).reshape((1,) * (values.ndim - 1) + (-1,))
        total, count = (oaconvolve(array, window, "same", axes=-1) for array in (totals, counts))
        mean = (total + 1e-6 * overall) / (count + 1e-6)
        # A rate of zero would make one held-out spike infinitely unlikely.
        yield np.asarray(0.98 * np.maximum(mean, 0) + 0.02 * overall if likelihood.for_counts else mean)


def compare(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    **changes: Unpack[SettingValues],
) -> Iterator[tuple[str, Fit | SmoothedPsth, Score]]:
    """Yield (name, model, score) for GPCDL and each baseline, on the first fold of `split`."""
    settings = merged(settings, changes)
    recording = as_recording(data)
    train, test = split(recording, settings)[0]
    with solving(cancel):
        settings = for_folds(recording, settings)
    ours = fit(train, settings, cancel=cancel)
    yield "GPCDL", ours, ours.score(test)
    rivals = {"No prior": no_prior, "Tikhonov": tikhonov, "Mixture of Gaussians": mixture_of_gaussians}
    for name, method in rivals.items():
        rival = method(train, settings, cancel=cancel)
        yield name, rival, rival.score(test)
    psth = smoothed_psth(
        train, likelihood=ours.likelihood, n_draws=settings.n_draws, average=ours.shared_codes
    )
    yield "Smoothed PSTH" if ours.shared_codes else "Smoothed trials", psth, psth.score(test)
