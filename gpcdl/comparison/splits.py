"""Training and held-out parts of a recording, such that no event is fitted on the bins that score it."""

import numbers
from typing import Unpack

import numpy as np

from ..core.data import Data, as_recording
from ..core.errors import InputError
from ..core.recording import Recording, take_trials
from ..core.setting_values import SettingValues
from ..core.settings import Settings, merged
from ..core.threads import solving
from ..evaluate.blocks import block_folds
from ..solver.state.given import onsets_by_trial
from ..solver.state.left_out import without
from ..solver.structure import mark_as_fold, posed


def split(
    data: Data, settings: Settings | None = None, *, folds: int = 3, **changes: Unpack[SettingValues]
) -> list[tuple[Recording, Recording]]:
    """(train, test) for each fold: whole trials under shared codes, and otherwise short blocks of bins.

    Each condition of `group_by` is spread evenly over the folds. A fit of `train` makes its automatic choices
    of structure as a fit of all the data does, so that the score is that model's.

    >>> train, test = split(np.eye(6, 100), template_length=10)[0]
    >>> train.values.shape, test.values.shape
    ((4, 100), (2, 100))
    """
    recording = as_recording(data)
    settings = merged(settings, changes)
    if not isinstance(folds, numbers.Integral) or not 2 <= folds <= 100:
        raise InputError(f"folds must be a whole number from 2 to 100, not {folds!r}.")
    with solving():
        problem = posed(recording, settings)[0]
    values = without(recording.values, problem.left_out)
    # With fewer trials, a training part would be a single trial, which shares nothing.
    if problem.shared and len(values) >= max(folds, 4) and not onsets_by_trial(settings):
        turn = np.empty(len(values), np.int64)
        turn[np.argsort(problem.data.row_of_trial, kind="stable")] = np.arange(len(values)) % folds
        masked = recording.with_values(values)
        parts = [
            (take_trials(masked, turn != fold), take_trials(masked, turn == fold)) for fold in range(folds)
        ]
    else:
        turn = block_folds(recording, problem.length, folds, settings.seed)
        parts = [
            (
                recording.with_values(np.where(turn == fold, np.nan, values)),
                recording.with_values(np.where(turn == fold, values, np.nan)),
            )
            for fold in range(folds)
        ]
    return [(mark_as_fold(train, recording), test) for train, test in parts]
