"""Simulated synaptic currents that vary as real ones do, their scoring, and the peer: deconvolution."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

import gpcdl
from gpcdl.core.arrays import Floats

RATE = 10_000
RISE = 0.0005
DECAY = 0.004
TOLERANCE = 0.002
FILES = ("traces/synaptic_currents.abf", "traces/currents_with_test_pulse.abf")
_LONGEST = 0.1


class Task(NamedTuple):
    """`decibels` are of the mean peak over the noise. The spreads are standard deviations of logs."""

    decibels: float = 21.0
    events_per_second: float = 8.0
    shape_spread: float = 0.3
    size_spread: float = 0.5


TASKS = {
    "9 dB": Task(9),
    "15 dB": Task(15),
    "21 dB": Task(21),
    "30 Hz": Task(21, 30),
    "wide": Task(27, 8, 0.4, 0.9),
}


class Currents(NamedTuple):
    """Inward currents. Times and time constants are in seconds, and `peaks` are negative."""

    values: Floats
    onsets: Floats
    peak_times: Floats
    peaks: Floats
    rises: Floats
    decays: Floats

    @property
    def recording(self) -> gpcdl.Recording:
        return gpcdl.Recording(self.values, 1 / RATE, name="simulated currents", unit="pA")


def time_to_peak(rise: Floats | float, decay: Floats | float) -> Floats:
    return np.asarray(rise * np.log1p(decay / rise))


def waveform(since: Floats, rise: float = RISE, decay: float = DECAY) -> Floats:
    """(1 − exp(−t/rise)) exp(−t/decay), with a peak of 1."""

    def curve(time: Floats) -> Floats:
        return np.asarray(-np.expm1(-time / rise) * np.exp(-time / decay))

    return curve(np.maximum(since, 0)) / curve(time_to_peak(rise, decay))


def currents_at(
    onsets: Floats, peaks: Floats, spread: float, n_bins: int, rate: float, rng: np.random.Generator
) -> Currents:
    """With no noise."""
    rises = RISE * np.exp(spread * rng.standard_normal(len(onsets)))
    decays = DECAY * np.exp(spread * rng.standard_normal(len(onsets)))
    values = np.zeros(n_bins)
    for onset, peak, rise, decay in zip(onsets, peaks, rises, decays, strict=True):
        bins = np.arange(int(onset * rate), min(int((onset + _LONGEST) * rate), n_bins))
        values[bins] += peak * waveform(bins / rate - onset, rise, decay)
    return Currents(values, onsets, onsets + time_to_peak(rises, decays), peaks, rises, decays)


def simulate(task: Task, seed: int, seconds: float = 30.0, noise_from: str | None = None) -> Currents:
    """In noise of standard deviation 1: made up, or with the spectrum of the real file `noise_from`."""
    rng = np.random.default_rng([seed, 11])
    n_bins = round(seconds * RATE)
    onsets = np.sort(rng.uniform(0.02, seconds - 0.05, rng.poisson(task.events_per_second * seconds)))
    sizes = np.exp(task.size_spread * rng.standard_normal(len(onsets)) - task.size_spread**2 / 2)
    currents = currents_at(onsets, -sizes * 10 ** (task.decibels / 20), task.shape_spread, n_bins, RATE, rng)
    frequency = np.fft.rfftfreq(n_bins, 1 / RATE)
    if noise_from is None:
        power = (1 + 20 / (1 + (frequency / 40) ** 2)) / (1 + (frequency / 2000) ** 8) + 1e-3
    else:
        power = np.interp(frequency, *_quiet_spectrum(noise_from))
    noise = np.fft.irfft(np.sqrt(power) * np.exp(2j * np.pi * rng.random(len(power))), n_bins)
    return currents._replace(values=currents.values + noise / noise.std())


def real_file(name: str) -> Path:
    return Path(os.environ["GPCDL_RECORDINGS"], name)


@cache
def _quiet_spectrum(name: str) -> tuple[Floats, Floats]:
    """From the tenth of a real trace's 50 ms stretches that are calmest."""
    pieces = gpcdl.read(real_file(name), crop=(0.5, 10), bin_width=1 / RATE).values.reshape(-1, 500)
    roughness = np.ptp(ndimage.uniform_filter1d(pieces, 20), axis=1)
    frequency, power = signal.periodogram(pieces[roughness < np.quantile(roughness, 0.1)], RATE, "hann")
    return frequency[1:], power.mean(axis=0)[1:]


def peak_times(fit: gpcdl.Fit, trial: int = 0) -> Floats:
    """In seconds from the trial's first bin."""
    events = fit.events[fit.events["trial"] == trial]
    lags = np.abs(fit.templates).argmax(axis=1)[events["template"]]
    return np.asarray(np.sort(events["onset"] + lags) * fit.recording.bin_width)


def hits(found: Floats, true: Floats, tolerance: float = TOLERANCE) -> int:
    """The most pairs, one to one, that are within `tolerance`."""
    waiting = sorted(found, reverse=True)
    count = 0
    for time in sorted(true):
        while waiting and waiting[-1] < time - tolerance:
            waiting.pop()
        if waiting and waiting[-1] <= time + tolerance:
            waiting.pop()
            count += 1
    return count


def f1(found: Floats, true: Floats) -> float:
    return 2 * hits(found, true) / (len(found) + len(true))


def deconvolved(values: Floats, cutoff: float, rate: float = RATE) -> Floats:
    """Divided by the true median shape in the Fourier domain, under a Gaussian low-pass, in robust z."""
    shape = -waveform(np.arange(round(_LONGEST * rate)) / rate)
    low_pass = 2 ** (-0.5 * (np.fft.rfftfreq(len(values), 1 / rate) / cutoff) ** 2)
    spectrum = np.fft.rfft(values - np.median(values)) / np.fft.rfft(shape, len(values))
    trace = np.fft.irfft(spectrum * low_pass, len(values))
    trace -= np.median(trace)
    return np.asarray(trace / (1.4826 * np.median(np.abs(trace))))


def best_deconvolution_f1(currents: Currents) -> float:
    """With the low-pass and the threshold that suit the truth best."""
    scores = []
    for cutoff in (75, 100, 150, 200, 300, 400, 600):
        places, found = signal.find_peaks(deconvolved(currents.values, cutoff), height=2)
        times = places / RATE + time_to_peak(RISE, DECAY)
        thresholds = np.geomspace(2, 20, 30)
        scores += [f1(times[found["peak_heights"] > least], currents.peak_times) for least in thresholds]
    return max(scores)
