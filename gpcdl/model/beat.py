"""A stimulus that repeats at a steady beat, as a train of touches, clicks or flashes does.

The beat is found in the spikes alone, by their phase, which takes far fewer of them than timing each answer.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .constants import EVIDENCE_NEEDED, FEW_OUTLIERS

_SHORTEST_PERIOD = 12
_HARMONICS = 8
# The spectrum is sampled this finely, so that the last harmonic's peak is not missed.
_OVERSAMPLING = 4 * _HARMONICS
_MOST_BINS = 1 << 17
_PHASE_BINS = 64


class Beat(NamedTuple):
    """The `onsets` of the cycles that hold a response, and their `length`, in bins."""

    onsets: Ints
    length: int


def find_beat(spikes: Floats, exposure: Floats, longest: int) -> Beat | None:
    """From the (M, N) sums of spikes and of draws over trials. None unless a beat holds all that is clear."""
    rate = spikes.sum(axis=1, keepdims=True) / np.maximum(exposure.sum(axis=1, keepdims=True), 1)
    residual = (spikes - rate * exposure) / np.sqrt(rate + 1e-12)
    period = _strongest_period(residual[:, :_MOST_BINS], longest)
    if period is None:
        return None
    is_on = np.ones(spikes.shape[1], bool)
    for _ in range(2):
        period = _sharpened(residual * is_on, period)
        onsets = _onsets(residual * is_on, period)
        cycles = onsets[:, None] + np.arange(int(period))
        answers = _answering(spikes[:, cycles], exposure[:, cycles], rate)
        if answers.sum() < FEW_OUTLIERS:
            return None
        is_on[:] = False
        is_on[cycles[answers]] = True
    if _rises_off_the_beat(spikes * ~is_on, exposure * ~is_on, int(period)):
        return None
    return Beat(onsets[answers], int(period))


def _strongest_period(residual: Floats, longest: int) -> float | None:
    """By de Jager's H-test: the power in the first few harmonics, less 2 for each."""
    from scipy.fft import next_fast_len, rfft
    from scipy.ndimage import median_filter

    n_bins = residual.shape[1]
    size = next_fast_len(_OVERSAMPLING * n_bins, real=True)
    candidates = np.arange(max(FEW_OUTLIERS * size // n_bins, size // longest + 1), size // _SHORTEST_PERIOD)
    if not len(candidates):
        return None
    power = np.zeros(size // 2 + 1, np.float32)
    for row in residual:
        power += np.abs(rfft(row.astype(np.float32), size)) ** 2
    # Slow changes and bursts raise whole bands, so each frequency is judged against its neighbours.
    usual = median_filter(power[::_OVERSAMPLING], 65, mode="mirror") / np.log(2)
    power = power / (np.repeat(usual, _OVERSAMPLING)[: len(power)] + 1e-12)
    harmonics = np.append(power, np.zeros(size, np.float32))[
        np.outer(np.arange(1, _HARMONICS + 1), candidates)
    ]
    scores = np.cumsum(harmonics - 2, axis=0).max(axis=0)
    is_clear = scores.max() > np.log(n_bins) + EVIDENCE_NEEDED
    return float(size / candidates[scores.argmax()]) if is_clear else None


def _folded(residual: Floats, period: float, count: int) -> Floats:
    """(M, count): the sum in each part of the cycle."""
    phases = (np.arange(residual.shape[1]) % period * (count / period)).astype(np.int64)
    return np.array([np.bincount(phases, row, count)[:count] for row in residual])


def _sharpened(residual: Floats, period: float) -> float:
    """The nearby period whose harmonics hold most. A train that fills part of the trial shows it better."""
    times = np.flatnonzero(residual.any(axis=0))
    options = period + np.linspace(-0.25, 0.25, 41) * period**2 / (np.ptp(times) + period)
    options = np.append(options, round(period))
    spectra = np.fft.rfft([_folded(residual, option, _PHASE_BINS) for option in options])
    powers = (np.abs(spectra[..., 1 : 2 * _HARMONICS + 1]) ** 2).sum(axis=1)
    noise = (residual**2).sum()
    scores = np.cumsum(powers / noise - 2, axis=1).max(axis=1)
    # Stimuli mostly run on the recording's clock, so a whole number of bins is the likeliest.
    scores[-1] += EVIDENCE_NEEDED
    return float(options[scores.argmax()])


def _onsets(residual: Floats, period: float) -> Ints:
    """Each whole cycle's first bin. A cycle begins a little before the foot of its main rise."""
    from scipy.ndimage import gaussian_filter1d

    count = int(period)
    cycle = gaussian_filter1d(_folded(residual, period, count).sum(axis=0), count / 40, mode="wrap")
    phase = (foot_of_rise(cycle) - count // 10) * period / count % period
    return np.arange(phase, residual.shape[1] - count, period).round().astype(np.int64)


def foot_of_rise(cycle: Floats) -> int:
    """The last lag before the peak at which a periodic curve is low. It may be negative."""
    peak = int(cycle.argmax())
    is_low = cycle < np.median(cycle) + 0.1 * (cycle.max() - np.median(cycle))
    return peak - int(is_low[peak - np.arange(len(cycle))].argmax())


def _answering(spikes: Floats, exposure: Floats, rate: Floats) -> Bools:
    """Which of the (M, cycles, K) cycles hold the response. They come in runs."""
    from scipy.ndimage import binary_opening, gaussian_filter1d

    count, length = spikes.shape[1:]
    answers = np.ones(count, bool)
    resting = rate[..., None]
    for _ in range(3):
        # Each cycle is judged by the others alone.
        others = [
            array[:, answers].sum(axis=1, keepdims=True) - array * answers[:, None]
            for array in (spikes, exposure)
        ]
        seen, draws = (gaussian_filter1d(array, length / 40, mode="wrap") for array in others)
        driven = (seen + 1 / length) / (draws + 1 / length / (resting + 1e-12))
        gains = spikes * np.log(driven / (resting + 1e-12) + 1e-12) - exposure * (driven - resting)
        answers = _best_runs(gains.sum(axis=(0, 2)), np.log(count))
        if answers.all() or not answers.any():
            break
        quiet = [array[:, ~answers].sum(axis=(1, 2), keepdims=True) for array in (spikes, exposure)]
        resting = (quiet[0] + 1) / (quiet[1] + 1 / (rate[..., None] + 1e-12))
    # A cycle or two on their own are some other response, which fell near the beat.
    return np.asarray(binary_opening(answers, np.ones(3, bool)))


def _best_runs(gains: Floats, toll: float) -> Bools:
    """The cycles that gain most, if each change between on and off costs `toll`: Viterbi's rule."""
    lead = np.zeros(len(gains))
    for index, gain in enumerate(gains):
        lead[index] = gain + min(max(lead[index - 1], -toll), toll)
    is_on = lead > 0
    for index in range(len(gains) - 2, -1, -1):
        is_on[index] = lead[index] > (-toll if is_on[index + 1] else toll)
    return is_on


def _rises_off_the_beat(spikes: Floats, exposure: Floats, length: int) -> bool:
    """Whether the rest of the trial has a clear response of its own, which the beat would pass over."""
    from scipy.ndimage import uniform_filter1d

    rate = spikes.sum(axis=1, keepdims=True) / np.maximum(exposure.sum(axis=1, keepdims=True), 1)
    for width in (max(length // 8, 1), length // 2):
        seen, expected = (
            width * uniform_filter1d(array, width) + 1e-6 for array in (spikes, rate * exposure)
        )
        gains = (seen * np.log(seen / expected) - seen + expected) * (seen > expected)
        if gains.max() > np.log(spikes.size) + 2 * EVIDENCE_NEEDED:
            return True
    return False
