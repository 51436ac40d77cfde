"""A public recording: its credit, where its files are, and how they are read."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.recording import Recording
from ..options import ReadOptions
from ..reading import read
from . import downloads

_WHISKER_BINS = 3000


@dataclass(frozen=True)
class PublicRecording:
    """A real recording with its credit, the `options` that read it, and `settings` that suit it."""

    name: str
    title: str
    description: str
    credit: str
    licence: str
    options: ReadOptions
    settings: dict[str, int | str]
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

    def spike_times(self, *, download: bool = False) -> Floats | None:
        """The spikes that an electrode recorded beside a trace, in seconds on its clock, if there are any."""
        return None


class CalciumCell(PublicRecording):
    """A cell of the CASCADE database, whose spikes are timed in tenths of a millisecond."""

    def spike_times(self, *, download: bool = False) -> Floats:
        from scipy.io import loadmat

        cell = loadmat(self.files(download=download)[0], simplify_cells=True)["CAttached"][0]
        times = np.asarray(cell["events_AP"], dtype=float) / 10_000
        return np.asarray(times[np.isfinite(times)])


class WhiskerRaster(PublicRecording):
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
