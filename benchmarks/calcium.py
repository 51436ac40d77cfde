"""Real calcium traces with recorded spikes, from the CASCADE database, and the peer: OASIS."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

import gpcdl
from gpcdl.core.arrays import Floats

N_CELLS = 24
SECONDS = 2.0


class Cell(NamedTuple):
    trace: Floats
    spikes: Floats
    bin_width: float

    @property
    def length(self) -> int:
        return round(SECONDS / self.bin_width)


def cell(index: int) -> Cell:
    with np.load(Path(os.environ["GPCDL_RECORDINGS"], "truth/calcium.npz")) as file:
        trace, spikes = (file[f"{name}_{index}"].astype(float) for name in ("trace", "spikes"))
        return Cell(trace, spikes, float(file["bin_width"][index]))


def activity(fit: gpcdl.Fit) -> Floats:
    """Each event's amplitude, in its onset's frame."""
    return np.bincount(fit.events["onset"], fit.events["amplitude"], fit.recording.n_bins).astype(float)


def oasis(cell: Cell) -> Floats:
    from oasis.functions import deconvolve

    return np.asarray(deconvolve(cell.trace, penalty=1)[1])


def correlation(found: Floats, cell: Cell) -> float:
    """With the recorded spikes, under a Gaussian of 50 ms, at the best lag within 2 s."""
    if not found.any():
        return 0.0
    ours, true = (gaussian_filter1d(row, max(0.05 / cell.bin_width, 0.7)) for row in (found, cell.spikes))
    return max(np.corrcoef(np.roll(ours, lag), true)[0, 1] for lag in range(-cell.length, cell.length + 1))
