"""What the fit treats as not observed."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.artefacts import Stretch
from ...model.likelihoods import Likelihood

BY_REQUEST = "by request"


def stretches_left_out(
    recording: Recording, likelihood: Likelihood, settings: Settings
) -> tuple[Stretch, ...]:
    asked = settings.leave_out or ()
    return tuple(
        Stretch(trial, start, min(stop, recording.n_bins), BY_REQUEST) for trial, start, stop in asked
    )


def without(values: Floats, stretches: Sequence[Stretch]) -> Floats:
    """`values`, with trials first and bins last, and NaN in these stretches."""
    values = values.copy() if stretches else values
    for stretch in stretches:
        values[stretch.trial, ..., stretch.start : stretch.stop] = np.nan
    return values
