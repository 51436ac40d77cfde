"""The catalogue of real, public recordings. None of them ships with the package."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.recording import Recording
from . import downloads
from .reading import read

_WHISKER_STUDY = "Temereanca, Brown and Simons 2008"
_WHISKER_BINS = 3000


@dataclass(frozen=True)
class PublicRecording:
    """A real recording with its credit, the `options` that read it, and `settings` that suit it."""

    name: str
    title: str
    description: str
    credit: str
    licence: str
    options: dict[str, Any]
    settings: dict[str, Any]
    _files: tuple[str, ...] = field(repr=False)

    @property
    def available(self) -> bool:
        """Whether it is on this machine, so that no download is needed."""
        return all(downloads.on_disk(file) for file in self._files)

    def files(self, *, download: bool = False) -> list[Path]:
        """Its files, from GPCDL_RECORDINGS or the cache, or with `download` from their origin."""
        if not (download or self.available):
            raise InputError(
                f"The recording {self.name!r} is not on this machine: download it (download=True), or set "
                "GPCDL_RECORDINGS to a folder that holds it."
            )
        return [downloads.on_disk(file) or downloads.fetch(file) for file in self._files]

    def read(self, *, download: bool = False) -> Recording:
        recording = read(self.files(download=download)[0], **self.options)
        vars(recording)["name"] = self.title
        return recording


class _WhiskerRaster(PublicRecording):
    """Its trials are dealt between two files, each with their numbers in the session."""

    def read(self, *, download: bool = False) -> Recording:
        return Recording(_whisker_trials(self.files(download=download), "y"), 0.001, name=self.title)


def whisker_stimulus(item: PublicRecording) -> Floats:
    """The whisker's deflection in each bin of a trial."""
    return np.array(_whisker_trials(item.files(), "t")[0])


def _whisker_trials(paths: list[Path], variable: str) -> Floats:
    from scipy.io import loadmat

    halves = [loadmat(path) for path in paths]
    numbers = np.concatenate([halves[0]["idxtr"].ravel(), halves[1]["idxts"].ravel()])
    trials = np.concatenate([half[variable].reshape(-1, _WHISKER_BINS) for half in halves], dtype=float)
    return np.asarray(trials[np.argsort(numbers)])


def catalogue() -> dict[str, PublicRecording]:
    """The real recordings on offer, by name. Listing them touches no network.

    >>> catalogue()["whisker-3"].settings
    {'template_length': 125}
    """
    sessions = itertools.product([(16, 2), (3, 1)], [1, 2, 3])
    items: list[PublicRecording] = [
        _WhiskerRaster(
            f"whisker-{number}",
            f"Whisker thalamus, neuron {neuron}, stimulus {stimulus}",
            "A neuron in rat thalamus: 50 trials of 3 s, with 16 whisker deflections 125 ms apart.",
            f"{_WHISKER_STUDY}, via nSTAT (Cajigas, Malik and Brown 2012)",
            "GPL-2.0-or-later",
            options={},
            settings={"template_length": 125},
            _files=tuple(
                f"whisker/Dir{direction}/Neuron{neuron}/Stim{stimulus}/{half}dataBis.mat"
                for half in ("trng", "test")
            ),
        )
        for number, ((direction, neuron), stimulus) in enumerate(sessions, start=1)
    ]
    items += [
        PublicRecording(
            "thalamus-counts",
            "Whisker thalamus, 50 trials summed",
            "Another neuron of that study, as one row of spike counts summed over 50 trials.",
            f"{_WHISKER_STUDY}, via N. Chopin's particles",
            "MIT",
            options={"bin_width": 0.001},
            settings={"template_length": 125, "likelihood": "binomial", "n_draws": 50},
            _files=("whisker/thaldata.csv",),
        ),
        PublicRecording(
            "alm",
            "Motor cortex (ALM), delayed response",
            "A neuron in mouse anterior lateral motor cortex, in 274 trials aligned to the go cue.",
            "Economo and Svoboda, DANDI:000006",
            "CC BY 4.0",
            options={"select": 1001, "align": "trials/cue_start_time", "window": (-4, 3), "bin_width": 0.01},
            settings={"template_length": 150},
            _files=("nwb/alm_delayed_response.nwb",),
        ),
        PublicRecording(
            "synaptic-currents",
            "Synaptic currents",
            "Inward currents at random times in 8 sweeps, without the artefacts of the first half second.",
            "S. Harden, pyABF",
            "MIT",
            options={"crop": (0.5, 10), "bin_width": 0.0001},
            settings={"template_length": 240, "baseline": "drift"},
            _files=("traces/synaptic_currents.abf",),
        ),
        PublicRecording(
            "ecg",
            "Electrocardiogram",
            "Five minutes of a human ECG with two beat shapes, on a wandering baseline.",
            "MIT-BIH record 208 (Moody and Mark 2001; PhysioNet), via SciPy",
            "reported as ODC-By",
            options={"time_unit": 360},
            settings={"n_templates": 2, "template_length": 200, "baseline": "drift"},
            _files=("traces/ecg.dat",),
        ),
    ]
    return {item.name: item for item in items}
