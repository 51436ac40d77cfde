"""A recording laid out for the solver: channels by time, with the trials end to end between masked gaps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints, Singles
from ...model.likelihoods import Likelihood, Tally
from ...model.noise import MAX_ORDER
from ...model.trend import has_trend, slow_fano

_MOST_DIFFERENCES = 200_000
_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Observations:
    """`values` is the mean of `weights` draws in each bin. Trials that share events are averaged.

    `n_trials` counts these averages, and `row_of_trial` says which one each recorded trial went into.

    Gaussian data are standardised: data = `centre` + `scale` × values. `scatter` is each channel's sum of
    squares about the trial average, and `n_samples` its count of observed samples. Where the likelihood has
    an excess of variance, `tallies` and `rough_excess` serve to estimate it. For averaged traces,
    `differences` (pairs, M, N) between trials show the noise with no signal in it. For spikes in several
    conditions, `fano` is how much more their slow counts vary between trials than Poisson's would.
    """

    values: Floats
    weights: Singles
    likelihood: Likelihood
    n_trials: int
    n_bins: int
    pad: int
    centre: Floats
    scale: float
    scatter: Floats
    n_samples: Floats
    row_of_trial: Ints
    rough_excess: Floats
    tallies: tuple[Tally, ...] = ()
    is_mostly_zero: bool = False
    differences: Floats | None = None
    has_trend: bool = False
    fano: Floats | float = 1.0

    @property
    def n_channels(self) -> int:
        return len(self.values)

    @property
    def stride(self) -> int:
        return self.n_bins + self.pad

    @cached_property
    def exposure(self) -> Floats:
        """Each channel's total weight."""
        return np.asarray(self.weights.sum(axis=1, dtype=float))

    @cached_property
    def n_observed(self) -> Ints:
        """Each channel's count of observed bins."""
        return np.array([np.count_nonzero(row) for row in self.weights])

    @property
    def n_onsets(self) -> float:
        """How many places an event could have."""
        return float(self.n_observed.max())

    @cached_property
    def spread(self) -> Floats:
        """Each channel's variance in one draw, for Gaussian data. A flat channel is given a little."""
        part = slice(None, None, self.values.shape[1] // 200_000 | 1)
        values = self.values[:, part]
        weights = self.weights[:, part]
        mean_square = (weights * values**2).sum(axis=1) / np.maximum(weights.sum(axis=1, dtype=float), 1)
        return np.asarray(np.maximum(mean_square + self.scatter / np.maximum(self.n_samples, 1), 1e-4))

    @cached_property
    def usual_weight(self) -> Floats:
        return self.exposure / np.maximum(self.n_observed, 1)

    @cached_property
    def short_gaps(self) -> list[Ints]:
        """Each channel's missing bins, in the gaps that are much shorter than a template."""
        found = []
        for row in self.weights:
            missing = np.flatnonzero(row == 0)
            starts = np.flatnonzero(np.diff(missing, prepend=-2) > 1)
            lengths = np.diff(starts, append=len(missing))
            found.append(missing[np.repeat(lengths <= self.pad // 4, lengths)])
        return found

    def place(self, trials: Ints, bins: Ints | int) -> Ints:
        """Where these bins of these trials lie along T."""
        return self.pad + trials * self.stride + bins

    def by_trial(self, array: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """A (J, M, N) view of an (M, T) array."""
        trials = array[:, self.pad : self.pad + self.n_trials * self.stride].reshape(
            len(array), self.n_trials, self.stride
        )
        return trials[..., : self.n_bins].swapaxes(0, 1)

    def excerpt(self, most_bins: int, length: int, factor: int) -> "Observations":
        """Evenly spread stretches, in bins `factor` times as wide, for templates of `length` such bins."""
        n_bins = self.n_bins // factor
        if factor == 1 and self.n_trials * n_bins <= most_bins and self.pad == _pad(self.likelihood, length):
            return self
        piece = n_bins if n_bins <= most_bins / 4 or self.n_trials * n_bins <= most_bins else most_bins // 8
        in_trial = n_bins // piece
        total = self.n_trials * in_trial
        chosen = np.linspace(0, total - 1, min(total, max(1, most_bins // piece))).round().astype(int)
        starts = self.pad + chosen // in_trial * self.stride + chosen % in_trial * piece * factor
        bins = (starts[:, None] + np.arange(piece * factor)).reshape(len(starts), piece, factor)
        fine = self.weights[:, bins]
        weights = fine.sum(axis=-1)
        means = (fine * self.values[:, bins]).sum(axis=-1) / np.maximum(weights, 1e-30)
        part = _empty(self.likelihood, len(starts), self.n_channels, piece, length)
        part.by_trial(part.values)[:] = means.swapaxes(0, 1)
        part.by_trial(part.weights)[:] = weights.swapaxes(0, 1)
        n_samples = np.count_nonzero(weights, axis=(1, 2)).astype(float)
        return replace(
            part,
            centre=self.centre,
            scale=self.scale,
            n_samples=n_samples,
            rough_excess=self.rough_excess,
            is_mostly_zero=self.is_mostly_zero,
            has_trend=self.has_trend,
            differences=None if self.differences is None else _coarser(self.differences, factor),
        )


def _coarser(array: Floats, factor: int) -> Floats:
    whole = array[..., : array.shape[-1] // factor * factor]
    return np.asarray(whole.reshape(*array.shape[:-1], -1, factor).mean(axis=-1) * np.sqrt(factor))


def _differences(trials: Floats, missing: Bools, row_of_trial: Ints) -> Floats | None:
    """Pairs of trials that share their events differ by noise alone."""
    order = np.argsort(row_of_trial, kind="stable")
    pairs = np.flatnonzero(np.diff(row_of_trial[order]) == 0)[: _MOST_DIFFERENCES // trials.shape[2] + 1]
    first, second = order[pairs], order[pairs + 1]
    differences = np.where(missing[first] | missing[second], np.nan, trials[first] - trials[second])
    return differences / np.sqrt(2) if len(pairs) else None


def observe(data: Floats, likelihood: Likelihood, row_of_trial: Ints, length: int) -> Observations:
    """`data` is (J, M, N), with NaN where nothing was observed."""
    n_trials, n_channels, n_bins = data.shape
    shared = not np.array_equal(row_of_trial, np.arange(n_trials))
    result = _empty(likelihood, int(row_of_trial.max()) + 1, n_channels, n_bins, length)
    values = result.by_trial(result.values)
    weights = result.by_trial(result.weights)
    missing = np.isnan(data)
    has_gaps = bool(missing.any())
    n_samples = np.full(n_channels, float(n_trials * n_bins))
    if has_gaps:
        n_samples -= missing.sum(axis=(0, 2))
    # Shared codes reduce the trials, so they need a full-size copy to work in.
    trials = np.empty(data.shape) if shared else values
    trials[:] = data
    if has_gaps:
        trials[missing] = 0
    centre = np.zeros(n_channels)
    scale = 1.0
    scatter = np.zeros(n_channels)
    if not likelihood.for_counts:
        centre = trials.sum(axis=(0, 2)) / np.maximum(n_samples, 1)
        trials -= centre[:, None]
        if has_gaps:
            trials[missing] = 0
        scale = _standardise(trials, n_samples.sum(), float(np.abs(centre).max()))
        result = replace(result, is_mostly_zero=_is_mostly_zero(data), has_trend=has_trend(data))
    if shared:
        for row in range(result.n_trials):
            own = slice(None) if result.n_trials == 1 else row_of_trial == row
            weights[row] = len(trials[own]) - (missing[own].sum(axis=0) if has_gaps else 0)
            values[row] = trials[own].sum(axis=0) / np.maximum(weights[row], 1)
        if not likelihood.for_counts:
            result = replace(result, differences=_differences(trials, missing, row_of_trial))
            scatter = (np.where(missing, 0, trials - values[row_of_trial]) ** 2).sum(axis=(0, 2))
        elif result.n_trials > 1:
            result = replace(result, fano=slow_fano(data, row_of_trial))
    else:
        weights[:] = ~missing
    if likelihood.draws > 1:
        values /= likelihood.draws
        weights *= likelihood.draws
    if likelihood.has_excess:
        tallies = tuple(Tally.of(channel) for channel in data.swapaxes(0, 1))
        result = replace(result, tallies=tallies, rough_excess=likelihood.rough_excess(data))
    return replace(
        result, centre=centre, scale=scale, scatter=scatter, n_samples=n_samples, row_of_trial=row_of_trial
    )


def _is_mostly_zero(data: Floats) -> bool:
    """As deconvolved calcium is. One such channel alone may as well be a trace with no noise."""
    sample = data[..., :: data.size // 50_000 + 1]
    is_zero = 2 * np.count_nonzero(sample == 0) > np.count_nonzero(sample >= 0)
    return bool(data.shape[1] > 1 and is_zero and not (sample < 0).any())


def _standardise(centred: Floats, count: float, offset: float) -> float:
    largest = max(float(centred.max()), -float(centred.min()))
    if largest <= 1e-14 * offset:
        # All that is left of a constant trace is the rounding error of its mean.
        centred[:] = 0
        return 1.0
    # In two steps, so that squares of very large or very small data stay in range.
    if not 1e-100 < largest < 1e100:
        centred /= largest
        return largest * _standardise(centred, count, 0.0)
    spread = math.sqrt(np.einsum("jmn,jmn", centred, centred) / count)
    centred *= 1 / spread
    return spread


def _pad(likelihood: Likelihood, length: int) -> int:
    """The gaps leave room for a template that is whitened, shifted or widened at a trial's edge."""
    return length + (min(MAX_ORDER, length) if not likelihood.for_counts else 0)


def _empty(likelihood: Likelihood, n_trials: int, n_channels: int, n_bins: int, length: int) -> Observations:
    pad = _pad(likelihood, length)
    shape = (n_channels, pad + n_trials * (n_bins + pad) + length)
    zeros = np.zeros(n_channels)
    values = np.zeros(shape)
    weights = np.zeros(shape, np.float32)
    rows = np.arange(n_trials)
    return Observations(
        values, weights, likelihood, n_trials, n_bins, pad, zeros, 1.0, zeros, zeros, rows, zeros
    )
