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
    rate, n_bins = 30, 18_000
    since_spike = np.maximum(np.arange(90) - 10, 0) / rate
    seconds = np.arange(n_bins) / rate
    drift = 0.3 * np.exp(-seconds / 250) + 0.08 * np.sin(2 * np.pi * seconds / 170)
    coloured_noise = lfilter([0.035], [1, -0.7], np.random.default_rng(40).standard_normal(n_bins))
    return simulate(
        np.exp(-since_spike / 0.5) - np.exp(-since_spike / 0.08),
        n_trials=1,
        n_bins=n_bins,
        n_events=60,
        amplitude=(1.0, 2.5),
        baseline=drift + coloured_noise,
        noise_variance=0.02**2,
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
