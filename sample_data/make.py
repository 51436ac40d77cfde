"""Write the simulated samples: `python -m gpcdl_sample_data.make`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from gpcdl import simulate

from .samples import FOLDER

if TYPE_CHECKING:
    from gpcdl.simulation import Simulation


def _bump(length: int, centre: float, width: float) -> NDArray[np.float64]:
    return np.exp(-0.5 * ((np.arange(length, dtype=float) - centre) / width) ** 2)


def whisker() -> "Simulation":
    template = _bump(125, 52, 6) + 0.65 * _bump(125, 80, 9)
    deflections = np.arange(16)
    peak_log_odds = 2.9 + 1.2 * np.exp(-deflections / 4)
    return simulate(
        template,
        n_trials=50,
        n_bins=3000,
        onsets=460 + 125 * deflections,
        amplitude=peak_log_odds * np.linalg.norm(template),
        likelihood="bernoulli",
        baseline=-5.0,
        shared_codes=True,
        bin_width=0.001,
        seed=1,
    )


def paper() -> "Simulation":
    return simulate(n_trials=20, seed=2)


def poisson() -> "Simulation":
    return simulate(
        _bump(40, 16, 3) - 0.5 * _bump(40, 26, 4),
        n_trials=20,
        n_bins=600,
        n_events=5,
        amplitude=(5, 7),
        likelihood="poisson",
        baseline=np.log(0.5),
        bin_width=0.01,
        seed=3,
    )


def calcium() -> "Simulation":
    """As hard as a real cell: bursts, sizes and decays that vary, bleaching, and coloured noise."""
    rate, n_bins, length = 30, 18_000, 90
    rng = np.random.default_rng(40)

    def transient(decay: float) -> NDArray[np.float64]:
        since_spike = np.maximum(np.arange(length) - 10, 0) / rate
        shape = np.exp(-since_spike / decay) - np.exp(-since_spike / 0.06)
        return np.asarray(shape / np.linalg.norm(shape))

    bursts = [
        start + np.cumsum(rng.integers(5, 20, rng.geometric(0.5))) for start in rng.integers(0, 17_600, 70)
    ]
    onsets = np.unique(np.concatenate(bursts))
    amplitudes = 1.1 * np.exp(0.4 * rng.standard_normal(len(onsets)))
    seconds = np.arange(n_bins) / rate
    rest = 0.3 * np.exp(-seconds / 250) + lfilter([0.02], [1, -0.7], rng.standard_normal(n_bins))
    for onset, amplitude in zip(onsets, amplitudes, strict=True):
        decay = 0.5 * np.exp(0.2 * rng.standard_normal())
        rest[onset : onset + length] += amplitude * (transient(decay) - transient(0.5))
    return simulate(
        transient(0.5),
        n_trials=1,
        n_bins=n_bins,
        onsets=onsets,
        amplitude=amplitudes,
        baseline=rest,
        noise_variance=0.04**2,
        bin_width=1 / rate,
        seed=4,
    )


def population() -> "Simulation":
    rng = np.random.default_rng(50)
    peaks = rng.permutation(np.linspace(10, 49, 20))
    template = np.stack([rng.uniform(0.8, 1.2) * _bump(60, peak, 3) for peak in peaks])
    return simulate(
        template[np.newaxis],
        n_trials=1,
        n_bins=6000,
        n_events=40,
        amplitude=(24, 32),
        likelihood="poisson",
        baseline=np.log(rng.uniform(0.03, 0.08, (20, 1))),
        bin_width=0.01,
        seed=5,
    )


def write_all(folder: Path = FOLDER) -> None:
    for make in (whisker, paper, poisson, calcium, population):
        simulation = make()
        values = simulation.recording.values
        is_counts = np.isin(values, np.arange(256)).all()
        np.savez_compressed(
            folder / f"simulated_{make.__name__}.npz",
            values=values.astype(np.uint8 if is_counts else np.float32),
            bin_width=simulation.recording.bin_width or 0.0,
            true_templates=simulation.templates,
            true_events=simulation.events.to_records(index=False),
        )


if __name__ == "__main__":
    write_all()
