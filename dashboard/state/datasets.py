"""The data that the picker offers: simulated samples, and the catalogue of real recordings."""

import threading
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import gpcdl
import gpcdl_sample_data
from gpcdl.plots.units import Floats

DEFAULT_DATASET = "whisker"
FILE = "file"
# What a user's own data open with.
FILE_SETTINGS: Mapping[str, object] = {"template_length": "auto"}


@dataclass(frozen=True, eq=False)
class Dataset:
    """`source` is Python that sets `recording`. `truth` is a simulation's templates.

    `spike_times` are those that an electrode recorded beside a trace, in seconds.
    """

    name: str
    recording: gpcdl.Recording
    source: str
    about: str = ""
    settings: Mapping[str, object] = field(default_factory=dict)
    truth: Floats | None = None
    spike_times: Floats | None = None

    @property
    def usual_settings(self) -> gpcdl.Settings:
        return gpcdl.Settings().replace(**self.settings)


class FirstTrials:
    """The last few subsets that were asked for. They are kept because the starts of their fits are."""

    def __init__(self) -> None:
        self._kept: dict[tuple[gpcdl.Recording, int], gpcdl.Recording] = {}

    def of(self, whole: gpcdl.Recording, count: int | None) -> gpcdl.Recording:
        self._kept = dict([item for item in self._kept.items() if item[0][0] is whole][-4:])
        count = max(count or whole.n_trials, 1)
        if count >= whole.n_trials:
            return whole
        if (whole, count) not in self._kept:
            self._kept[whole, count] = gpcdl.Recording(
                whole.values[:count],
                whole.bin_width,
                start=whole.start,
                name=whole.name,
                unit=whole.unit,
                channels=whole.channels,
                notes=whole.notes,
                trials=whole.trials[:count],
            )
        return self._kept[whole, count]


def titles() -> dict[str, str]:
    """Each data set's title in the picker, by name."""
    real = {
        name: item.title + ("" if item.available else " (download)")
        for name, item in gpcdl.catalogue().items()
    }
    return dict(gpcdl_sample_data.SAMPLES) | real


_real: dict[str, Dataset] = {}
_lock = threading.Lock()


def open_dataset(name: str, *, download: bool = False) -> Dataset:
    """All visitors share one read-only copy, and so share the start of its fit."""
    if name in gpcdl_sample_data.SAMPLES:
        sample = gpcdl_sample_data.load(name)
        source = f"import gpcdl_sample_data\n\nrecording = gpcdl_sample_data.load({name!r}).recording"
        return Dataset(name, sample.recording, source, sample.description, sample.settings, sample.templates)
    with _lock:
        if name not in _real:
            item = gpcdl.catalogue()[name]
            source = f"\nrecording = gpcdl.catalogue()[{name!r}].read(download=True)"
            about = f"{item.description} Data: {item.credit}. Licence: {item.licence}."
            recording = item.read(download=download)
            _real[name] = Dataset(
                name, recording, source, about, item.settings, spike_times=item.spike_times()
            )
        return _real[name]


def saved_fit(path: Path) -> gpcdl.Fit | None:
    """The fit in `path`, or None if the file is something else."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if "gpcdl_format.npy" in archive.namelist():
            return gpcdl.load(path)
    return None
