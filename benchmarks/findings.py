"""How right the measurements are: `python -m benchmarks.findings [PART ...]`.

The parts are currents, conditions and coverage. The second needs GPCDL_RECORDINGS.
"""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import gpcdl
from gpcdl.core.arrays import Floats
from gpcdl.core.recording import take_trials
from gpcdl.evaluate.scores import score_mean
from gpcdl.io.options import ReadOptions

from . import currents

# Wider than the millisecond by which timing is judged, so that a badly timed peak counts against us.
_SAME_EVENT = 0.003
_OVERLAP = 0.010


class Errors(NamedTuple):
    """For each current that was found: relative errors, the peak's delay in seconds, and if it overlaps."""

    peak: Floats
    decay: Floats
    delay: Floats
    overlaps: Floats


def errors_of(fit: gpcdl.Fit, truth: currents.Currents) -> Errors:
    """A decay that could not be measured counts as wholly wrong."""
    table = fit.measure()
    delays = table["peak_time"].to_numpy()[:, None] - truth.peak_times
    found, true = linear_sum_assignment(np.minimum(np.abs(delays), _SAME_EVENT))
    found, true = (index[np.abs(delays[found, true]) < _SAME_EVENT] for index in (found, true))
    gaps = np.diff(truth.onsets, prepend=-np.inf, append=np.inf)
    return Errors(
        np.abs(table["peak"].to_numpy()[found] / truth.peaks[true] - 1),
        np.nan_to_num(np.abs(table["decay"].to_numpy()[found] / truth.decays[true] - 1), nan=1.0),
        np.abs(delays[found, true]),
        np.minimum(gaps[:-1], gaps[1:])[true] < _OVERLAP,
    )


def simulated_currents() -> Iterator[str]:
    yield "| Simulated currents | Found | Peak | Peak, overlapping | Decay | Peaks within 1 ms |"
    yield "|---|---|---|---|---|---|"
    tasks = [(name, currents.TASKS[name], None) for name in ("21 dB", "15 dB", "30 Hz", "wide")]
    if "GPCDL_RECORDINGS" in os.environ:
        tasks.insert(1, ("21 dB, in a real trace's noise spectrum", currents.Task(), currents.FILES[0]))
    for name, task, noise in tasks:
        truths = [currents.simulate(task, seed, noise_from=noise) for seed in range(3)]
        each = [errors_of(gpcdl.fit(truth.recording, template_length="auto"), truth) for truth in truths]
        peak, decay, delay, overlaps = map(np.concatenate, zip(*each, strict=True))
        yield (
            f"| {name} | {len(peak)} of {sum(len(truth.peaks) for truth in truths)} | {np.median(peak):.1%} "
            f"| {np.median(peak[overlaps]):.1%} | {np.median(decay):.1%} | {np.mean(delay < 0.001):.1%} |"
        )


class Study(NamedTuple):
    file: str
    label: str
    options: ReadOptions


def studies() -> Iterator[tuple[Study, gpcdl.Recording]]:
    for study in (
        Study("mat/spikes_and_stimuli.mat", "Orientation", {"align": "sStim/StimOnTime", "window": (0, 1.5)}),
        Study("text/wide_with_labels.csv", "labels.stimulus_ID", {}),
        Study("nwb/alm_delayed_response.nwb", "type", {"align": "trials/cue_start_time", "window": (-4, 3)}),
    ):
        path = Path(os.environ["GPCDL_RECORDINGS"], study.file)
        for entry in gpcdl.describe(path):
            if entry.main:
                yield study, gpcdl.read(path, **entry.options | study.options)


def held_out_scores(recording: gpcdl.Recording, label: str) -> Floats:
    """Bits per spike of the grouped fit, the pooled fit and a PSTH for each condition, over three folds."""
    scores = []
    for train, test in gpcdl.split(recording, group_by=label):
        grouped = gpcdl.fit(train, template_length="auto", group_by=label)
        pooled = gpcdl.fit(train, template_length="auto")
        mean = np.empty(test.values.shape)
        for value in test.trials[label].unique():
            own = take_trials(train, (train.trials[label] == value).to_numpy())
            psth = gpcdl.smoothed_psth(own, likelihood=grouped.likelihood)
            mean[test.trials[label] == value] = psth.mean[0]
        smoothed = score_mean(mean, test.values, train.values, psth._likelihood, True)
        scores.append([grouped.score(test).pll, pooled.score(test).pll, smoothed.pll])
    return np.mean(scores, axis=0)


def real_conditions() -> Iterator[str]:
    yield "| Held-out bits per spike | By | Grouped | Pooled | Smoothed PSTH of each |"
    yield "|---|---|---|---|---|"
    for study, recording in studies():
        scores = " | ".join(f"{score:.3f}" for score in held_out_scores(recording, study.label))
        yield f"| {recording.name} | `{study.label}` | {scores} |"


def tuned_unit(seed: int, likelihood: str, trials_each: int = 30) -> tuple[gpcdl.Recording, Floats, Floats]:
    """A response of another size in each of six conditions: the recording, amplitudes and template."""
    rng = np.random.default_rng(seed)
    lags = np.arange(60)
    template = np.maximum(lags - 5, 0) ** 2 * np.exp(-lags / 5)
    template /= np.linalg.norm(template)
    amplitudes = rng.uniform(3, 8, 6)
    labels = np.tile(np.arange(6), trials_each)
    drive = amplitudes[labels, None] * np.pad(template, (80, 60))
    values = rng.normal(drive, 3) if likelihood == "gaussian" else rng.poisson(0.1 * np.exp(drive))
    return gpcdl.Recording(values, 0.01, start=-0.8, trials={"stimulus": labels}), amplitudes, template


def coverage_of(likelihood: str, runs: int, **settings: object) -> tuple[float, float]:
    """The shares of true amplitudes, and of true peaks, within their 95% intervals. A miss is outside."""
    amplitudes_within, peaks_within = [], []
    for seed in range(runs):
        recording, amplitudes, template = tuned_unit(seed, likelihood)
        fit = gpcdl.fit(
            recording, gpcdl.Settings(template_length="auto", group_by="stimulus").replace(**settings)
        )
        largest = fit.events.sort_values("amplitude").groupby("trial").last().reindex(range(6))
        amplitudes_within.append((largest["amplitude"] - amplitudes).abs() <= 1.96 * largest["amplitude_se"])
        drive = amplitudes * template.max()
        peaks = drive if likelihood == "gaussian" else 10 * np.expm1(drive)
        summary = fit.summarise("stimulus")
        peaks_within.append(
            (summary["largest_peak_lower"] <= peaks) & (peaks <= summary["largest_peak_upper"])
        )
    return float(np.mean(amplitudes_within)), float(np.mean(peaks_within))


def coverage() -> Iterator[str]:
    yield "| Simulated, 6 conditions × 30 trials × 50 runs | Amplitudes covered | Peaks covered |"
    yield "|---|---|---|"
    for name, likelihood in (("Spikes", "poisson"), ("Traces", "gaussian")):
        for timing, settings in (("found", {}), ("given", {"onsets": [80]})):
            amplitudes, peaks = coverage_of(likelihood, 50, **settings)
            yield f"| {name}, onsets {timing} | {amplitudes:.1%} | {peaks:.1%} |"


PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "currents": simulated_currents,
    "conditions": real_conditions,
    "coverage": coverage,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        for line in PARTS[part]():
            print(line, flush=True)
        print()
