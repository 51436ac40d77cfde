"""Accuracy on what labs record, beside the specialist tools. Real files come from GPCDL_RECORDINGS."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import signal

import gpcdl
from gpcdl.core.arrays import Floats

from . import calcium, currents, sequences, spike_shapes
from .measuring import Row, each

_SUFFICIENT_SECONDS = 0.03


def _correlations(index: int) -> tuple[float, float]:
    cell = calcium.cell(index)
    ours = calcium.activity(gpcdl.fit(cell.trace, template_length=cell.length))
    return calcium.correlation(ours, cell), calcium.correlation(calcium.oasis(cell), cell)


def calcium_cells() -> Iterator[Row]:
    """The constants were chosen on the even cells."""
    scores = each(_correlations, range(calcium.N_CELLS))
    for name, part in (("even cells", scores[::2]), ("odd cells", scores[1::2]), ("all", scores)):
        ours, theirs = part.mean(axis=0)
        behind = np.count_nonzero(part[:, 0] < part[:, 1] - 0.15)
        yield Row(
            f"Real calcium, correlation with the spikes: {name}",
            f"{ours:.3f}; OASIS {theirs:.3f}; {behind} over 0.15 behind",
            "within 0.01, and at most 1",
            ours >= theirs - 0.01 and behind <= 1,
        )


def _f1s(task: currents.Task, seed: int) -> tuple[float, float]:
    truth = currents.simulate(task, seed, 20.0, noise_from=currents.FILES[0] if seed % 2 else None)
    found = currents.peak_times(gpcdl.fit(truth.recording, template_length=200))
    return currents.f1(found, truth.peak_times), currents.best_deconvolution_f1(truth)


def simulated_currents() -> Iterator[Row]:
    """Odd seeds have a real trace's noise spectrum. The constants were chosen on seeds 0 to 2."""
    for name, task in currents.TASKS.items():
        halves = each(partial(_f1s, task), range(6)).reshape(2, 3, 2).mean(axis=1)
        yield Row(
            f"Simulated currents, {name}: F1 on seeds 0 to 2, and 3 to 5",
            "; ".join(f"{ours:.3f} (deconvolution {theirs:.3f})" for ours, theirs in halves),
            "within 0.03",
            bool((halves[:, 0] >= halves[:, 1] - 0.03).all()),
        )


def _with_added_currents(recording: gpcdl.Recording) -> tuple[gpcdl.Recording, list[Floats]]:
    """Two a second, of 10 standard deviations of the noise, clear of the sweep's first 0.6 s."""
    rng = np.random.default_rng(0)
    rate = 1 / (recording.bin_width or 1)
    pieces = recording.values[:, : recording.n_bins // 500 * 500].reshape(-1, 500)
    noise = np.quantile(pieces.std(axis=1), 0.25)
    values = recording.values.copy()
    times = []
    for sweep in values:
        onsets = np.arange(0.6, recording.n_bins / rate - 0.4, 0.5)
        onsets += rng.uniform(0, 0.3, len(onsets))
        added = currents.currents_at(onsets, np.full(len(onsets), -10 * noise), 0.3, len(sweep), rate, rng)
        sweep += added.values
        times.append(added.peak_times)
    return recording.with_values(values), times


def _patch_clamp(name: str) -> list[float]:
    recording = gpcdl.read(currents.real_file(name))
    length = round(_SUFFICIENT_SECONDS / (recording.bin_width or 1))
    fits = [gpcdl.fit(recording, template_length=given) for given in (length, length // 2, 2 * length)]
    middle = recording.n_trials // 2
    alone = gpcdl.fit(gpcdl.Recording(recording.values[middle], recording.bin_width), template_length=length)
    changed, times = _with_added_currents(recording)
    fit = gpcdl.fit(changed, template_length=length)
    found = sum(currents.hits(currents.peak_times(fit, trial), own) for trial, own in enumerate(times))
    gaps = np.concatenate([np.diff(currents.peak_times(fits[0], trial)) for trial in range(len(times))])
    in_middle = (fits[0].events["trial"] == middle).sum()
    counts = [len(one.events) for one in fits]
    return [found / sum(map(len, times)), *counts, in_middle, len(alone.events), np.mean(gaps < 0.002)]


def patch_clamp() -> Iterator[Row]:
    for name, row in zip(currents.FILES, each(_patch_clamp, currents.FILES), strict=True):
        recall, count, halved, doubled, in_sweep, alone, close = row
        yield Row(f"{name}: added currents found", f"{recall:.1%}", "95%", recall >= 0.95)
        change = max(abs(halved / count - 1), abs(doubled / count - 1), abs(alone / in_sweep - 1))
        yield Row(
            f"{name}: events with 30, 15 and 60 ms; in one sweep, among all and alone",
            f"{count:.0f}, {halved:.0f}, {doubled:.0f}; {in_sweep:.0f}, {alone:.0f}",
            "within 15%",
            change <= 0.15,
        )
        yield Row(f"{name}: events within 2 ms of the last", f"{close:.1%}")


def heartbeats(ecg: Floats) -> int:
    """By a plain peak detector."""
    band = signal.filtfilt(*signal.butter(2, [4, 25], "band", fs=360), ecg)
    return len(signal.find_peaks(np.abs(band), 55, distance=90)[0])


def ecg() -> Iterator[Row]:
    trace = gpcdl.read(currents.real_file("traces/ecg.dat")).values[0]
    ours, theirs = len(gpcdl.fit(trace, template_length=200, n_templates=2).events), heartbeats(trace)
    yield Row("Real ECG: beats", f"{ours}; a peak detector {theirs}", "3%", abs(ours / theirs - 1) <= 0.03)


def songbird() -> Iterator[Row]:
    for count in (1, 2):
        ours, theirs = each(partial(sequences.held_out_r2, n_templates=count), range(4)).mean(axis=0)
        work = f"Real songbird sequence, n_templates={count}: held-out R²"
        yield Row(work, f"{ours:.3f}; convolutional NMF {theirs:.3f}", "no lower", ours >= theirs)


def _worst_unit(count: int, seed: int) -> Floats:
    spikes = spike_shapes.simulate(seed, 10.0)
    fit = gpcdl.fit(spikes.recording, template_length=spike_shapes.LENGTH, n_templates=count)
    return np.asarray(np.min(spike_shapes.unit_scores(fit, spikes), axis=0))


def units() -> Iterator[Row]:
    for count in (3, 4, 6):
        recall, precision = each(partial(_worst_unit, count), range(4)).min(axis=0)
        work = f"Three simulated units, {count} templates: the worst recall and precision in 4 seeds"
        yield Row(work, f"{recall:.2f}, {precision:.2f}", "0.9", min(recall, precision) >= 0.9)


PARTS = (calcium_cells, simulated_currents, patch_clamp, ecg, songbird, units)
