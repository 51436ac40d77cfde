"""The data that the picker offers: simulated samples, and the catalogue of real recordings."""

import threading
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gpcdl
import gpcdl_sample_data
from gpcdl.plots.units import Floats

DEFAULT_DATASET = "whisker"
FILE = "file"


@dataclass(frozen=True, eq=False)
class Dataset:
    """`source` is Python that sets `recording`. `truth` is a simulation's templates."""

    name: str
    recording: gpcdl.Recording
    source: str
    about: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    truth: Floats | None = None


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
            _real[name] = Dataset(name, item.read(download=download), source, about, item.settings)
        return _real[name]


def saved_fit(path: Path) -> gpcdl.Fit | None:
    """The fit in `path`, or None if the file is something else."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if "gpcdl_format.npy" in archive.namelist():
            return gpcdl.load(path)
    return None
