"""What the fit treats as not observed."""

import weakref
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.data import by_channel
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.artefacts import Stretch, find_artefacts
from ...model.likelihoods import Likelihood

BY_REQUEST = "by request"

_artefacts: weakref.WeakKeyDictionary[Recording, list[Stretch]] = weakref.WeakKeyDictionary()


def stretches_left_out(
    recording: Recording, likelihood: Likelihood, settings: Settings
) -> tuple[Stretch, ...]:
    asked = [
        Stretch(trial, start, min(stop, recording.n_bins), BY_REQUEST)
        for trial, start, stop in settings.leave_out or ()
    ]
    if likelihood.for_counts or settings.artefacts == "keep" or settings.timing == "hard":
        return tuple(asked)
    if recording not in _artefacts:
        _artefacts[recording] = find_artefacts(by_channel(recording), recording.bin_width)
    return (*asked, *_artefacts[recording])


def notes_on_artefacts(stretches: Sequence[Stretch], recording: Recording) -> tuple[str, ...]:
    notes = []
    for reason in sorted({stretch.reason for stretch in stretches} - {BY_REQUEST}):
        lengths = [stretch.stop - stretch.start for stretch in stretches if stretch.reason == reason]
        share = 100 * sum(lengths) / (recording.n_trials * recording.n_bins)
        count = "One stretch was" if len(lengths) == 1 else f"{len(lengths)} stretches were"
        notes.append(
            f"{count} left out as {reason}: {share:.2g}% of the data. Set artefacts='keep' to fit it all."
        )
    return tuple(notes)


def without(values: Floats, stretches: Sequence[Stretch]) -> Floats:
    """`values`, with trials first and bins last, and NaN in these stretches."""
    values = values.copy() if stretches else values
    for stretch in stretches:
        values[stretch.trial, ..., stretch.start : stretch.stop] = np.nan
    return values
