"""Simulated data of any size, with one event in every 500 bins."""

from typing import Any

import numpy as np

import gpcdl
from gpcdl.core.arrays import Floats

LENGTH = 50
BINS_PER_EVENT = 500

# The baseline, and an event's amplitude in each channel, on the link's scale.
LEVELS = {"gaussian": (0.0, 10.0), "bernoulli": (-3.0, 14.0), "binomial": (-3.0, 8.0), "poisson": (-0.5, 7.0)}


def settings(likelihood: str = "gaussian") -> dict[str, Any]:
    draws = {"n_draws": 10} if likelihood == "binomial" else {}
    return {"template_length": LENGTH, "likelihood": likelihood, "shared_codes": False} | draws


def simulated(
    likelihood: str = "gaussian", *, samples: int, trials: int = 1, channels: int = 1, seed: int = 0
) -> Floats:
    peaks = np.linspace(20, 30, channels)[:, np.newaxis]
    template = np.exp(-0.5 * ((np.arange(LENGTH) - peaks) / 4) ** 2)
    baseline, amplitude = LEVELS[likelihood]
    return gpcdl.simulate(
        template if channels == 1 else template[np.newaxis],
        n_trials=trials,
        n_bins=samples,
        n_events=samples // BINS_PER_EVENT,
        amplitude=(0.8 * amplitude * channels**0.5, 1.2 * amplitude * channels**0.5),
        likelihood=likelihood,
        n_draws=settings(likelihood).get("n_draws"),
        noise_variance=1.0,
        baseline=baseline,
        seed=seed,
    ).recording.values
