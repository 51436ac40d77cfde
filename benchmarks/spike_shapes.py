"""Simulated extracellular spikes: three units, off the grid, among many smaller spikes."""

from typing import NamedTuple

import numpy as np
from scipy import signal

import gpcdl
from gpcdl.core.arrays import Floats

from .currents import hits

RATE = 20_000
LENGTH = 48
# For each unit, in milliseconds: the trough's width, the delay and width of the rebound, and its height.
SHAPES = ((0.10, 0.35, 0.20, 0.35), (0.18, 0.65, 0.30, 0.45), (0.12, -0.28, 0.12, 0.60))
_TOLERANCE = 0.0005


class Spikes(NamedTuple):
    """Times are in seconds."""

    recording: gpcdl.Recording
    units: list[Floats]
    small: Floats


def _waveform(milliseconds: Floats, width: float, delay: float, spread: float, height: float) -> Floats:
    rebound = height * np.exp(-0.5 * ((milliseconds - delay) / spread) ** 2)
    return np.asarray(rebound - np.exp(-0.5 * (milliseconds / width) ** 2))


def simulate(seed: int, seconds: float = 20.0) -> Spikes:
    """The units peak at 14 to 22 standard deviations of the noise, and the others at 1 to 6."""
    rng = np.random.default_rng([seed, 3])
    values = signal.sosfilt(
        signal.butter(2, (300, 6000), "band", fs=RATE, output="sos"),
        rng.standard_normal(round(seconds * RATE)),
    )
    values /= values.std()

    def add(time: float, size: float, shape: tuple[float, ...]) -> None:
        bins = int(time * RATE) + np.arange(-40, 41)
        values[bins] += size * _waveform(1000 * (bins / RATE - time), *shape)

    units = []
    for shape, size in zip(SHAPES, rng.permutation([14, 18, 22]), strict=True):
        times = np.cumsum(0.003 + rng.exponential(0.1, round(20 * seconds)))
        units.append(times[times < seconds - 0.01])
        for time in units[-1]:
            add(time, size * (1 + 0.07 * rng.standard_normal()), shape)
    small = np.sort(rng.uniform(0.01, seconds - 0.01, round(80 * seconds)))
    for time in small:
        add(time, 6 ** rng.random(), tuple(rng.uniform((0.08, 0.3, 0.15, 0.1), (0.25, 0.8, 0.4, 0.6))))
    return Spikes(gpcdl.Recording(values, 1 / RATE), units, small)


def unit_scores(fit: gpcdl.Fit, spikes: Spikes) -> list[tuple[float, float]]:
    """For each unit, the recall and the precision of the one template that finds most of it."""
    events = fit.events
    found = [
        (events["onset"][events["template"] == c].to_numpy() + template.argmin()) / RATE
        for c, template in enumerate(fit.templates)
    ]
    scores = []
    for times in spikes.units:
        count, listed = max((hits(own, times, _TOLERANCE), len(own)) for own in found)
        scores.append((count / len(times), count / max(listed, 1)))
    return scores
