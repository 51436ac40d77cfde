"""The list of samples, and their loader."""

import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpcdl import InputError, Recording

if TYPE_CHECKING:
    import pandas as pd

FOLDER = Path(__file__).parent


class _Entry(NamedTuple):
    title: str
    description: str
    settings: dict[str, Any]
    unit: str = ""


_ENTRIES = {
    "whisker": _Entry(
        "Whisker raster (simulated)",
        "Simulated spikes of one neuron in 50 trials. A two-peaked response comes every 125 ms, and adapts.",
        {"template_length": 125},
    ),
    "paper": _Entry(
        "The paper's two templates (simulated)",
        "The paper's simulation: a bump and a sigmoid, each 4 times in each of 20 trials, in white noise "
        "of variance 5.",
        {"n_templates": 2, "template_length": 50},
    ),
    "poisson": _Entry(
        "Poisson bursts (simulated)",
        "Simulated spike counts in 10 ms bins. Each of 20 trials has 5 bursts at its own times, and a "
        "pause follows each burst.",
        {"template_length": 40},
    ),
    "calcium": _Entry(
        "Calcium trace (simulated)",
        "Ten minutes of simulated fluorescence at 30 Hz. The transients come in bursts and vary in size and "
        "decay, on a bleaching baseline and in coloured noise.",
        {"template_length": 90},
        unit="ΔF/F",
    ),
    "population": _Entry(
        "Population sequence (simulated)",
        "Simulated spike counts of 20 neurons, in shuffled order, that fire in sequence 40 times in a "
        "minute.",
        {"template_length": 60},
    ),
}

SAMPLES = {name: entry.title for name, entry in _ENTRIES.items()}
"""The title of each sample, by name. The first is the page's default."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A simulated `recording`, with the true unit-norm `templates` and the true `events`."""

    name: str
    title: str
    description: str
    recording: Recording
    templates: NDArray[np.float64]
    _events: NDArray[np.void] = field(repr=False)

    @property
    def settings(self) -> dict[str, Any]:
        """Good settings, for `gpcdl.fit(sample.recording, **sample.settings)`."""
        return dict(_ENTRIES[self.name].settings)

    @property
    def events(self) -> "pd.DataFrame":
        """The true events: trial, template, onset and amplitude."""
        import pandas as pd

        return pd.DataFrame(self._events, copy=True)


_loaded: dict[str, Sample] = {}
_loading = threading.Lock()


def load(name: str) -> Sample:
    """The sample called `name`. Each call returns the same object, so fits share its cached start.

    >>> load("whisker").recording.values.shape
    (50, 3000)
    """
    if name not in _ENTRIES:
        raise InputError(f"There is no sample called {name!r}. The samples are {', '.join(_ENTRIES)}.")
    with _loading:
        if name not in _loaded:
            _loaded[name] = _read(name)
        return _loaded[name]


def _read(name: str) -> Sample:
    entry = _ENTRIES[name]
    with np.load(FOLDER / f"simulated_{name}.npz") as file:
        recording = Recording(
            file["values"], float(file["bin_width"]) or None, name=entry.title, unit=entry.unit
        )
        templates = file["true_templates"]
        templates.flags.writeable = False
        return Sample(name, entry.title, entry.description, recording, templates, file["true_events"])
