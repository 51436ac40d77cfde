"""Training and held-out parts of a recording, such that no event is fitted on the bins that score it."""

import numbers
from typing import Unpack

import numpy as np

from ..core.data import Data, as_recording
from ..core.errors import InputError
from ..core.recording import Recording
from ..core.setting_values import SettingValues
from ..core.settings import Settings, merged
from ..evaluate.blocks import block_folds
from ..model.likelihoods import choose_likelihood
from ..solver.state.problem import onsets_by_trial, shares_codes


def split(
    data: Data, settings: Settings | None = None, *, folds: int = 3, **changes: Unpack[SettingValues]
) -> list[tuple[Recording, Recording]]:
    """(train, test) for each fold: whole trials under shared codes, and otherwise short blocks of bins.

    >>> train, test = split(np.eye(6, 100), template_length=10)[0]
    >>> train.values.shape, test.values.shape
    ((4, 100), (2, 100))
    """
    recording = as_recording(data)
    settings = merged(settings, changes)
    if not isinstance(folds, numbers.Integral) or not 2 <= folds <= 100:
        raise InputError(f"folds must be a whole number from 2 to 100, not {folds!r}.")
    values = recording.values
    likelihood = choose_likelihood(values, settings.likelihood, settings.n_draws)
    by_channel = values.reshape(recording.n_trials, recording.n_channels, -1)
    # With fewer trials, a training part would be a single trial, which shares nothing.
    by_trial = onsets_by_trial(settings)
    if shares_codes(by_channel, likelihood, settings)[0] and len(values) >= max(folds, 4) and not by_trial:
        turn = np.arange(len(values)) % folds
        parts = ((values[turn != fold], values[turn == fold]) for fold in range(folds))
    else:
        turn = block_folds(recording, settings.template_length, folds, settings.seed)
        parts = (
            (np.where(turn == fold, np.nan, values), np.where(turn == fold, values, np.nan))
            for fold in range(folds)
        )
    return [(recording.with_values(train), recording.with_values(test)) for train, test in parts]
