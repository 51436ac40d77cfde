"""Training and held-out parts of a recording, such that no event is fitted on the bins that score it."""

import numbers
from typing import Any

import numpy as np

from ..core.arrays import Ints
from ..core.errors import InputError
from ..core.recording import Recording, as_recording
from ..core.settings import Settings, merged
from ..model.likelihoods import choose_likelihood
from ..solver.problem import shares_codes


def split(
    data: Any, settings: Settings | None = None, *, folds: int = 3, **changes: Any
) -> list[tuple[Recording, Recording]]:
    """(train, test) for each fold: whole trials under shared codes, and otherwise short blocks of bins.

    >>> train, test = split(np.eye(6, 100), template_length=10)[0]
    >>> train.values.shape, test.values.shape
    ((4, 100), (2, 100))
    """
    recording, settings = as_recording(data), merged(settings, changes)
    if not isinstance(folds, numbers.Integral) or not 2 <= folds <= 100:
        raise InputError(f"folds must be a whole number from 2 to 100, not {folds!r}.")
    values = recording.values
    likelihood = choose_likelihood(values, settings.likelihood, settings.n_draws)
    by_channel = values.reshape(recording.n_trials, recording.n_channels, -1)
    # With fewer trials, a training part would be a single trial, which shares nothing.
    by_trial = bool(settings.onsets) and isinstance(settings.onsets[0], tuple)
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


def block_folds(recording: Recording, length: int, folds: int, seed: int) -> Ints:
    """Each bin's fold. Blocks are much shorter than a template, so every event keeps most of its bins."""
    block = max(1, length // 25)
    n_groups = -(-recording.n_bins // (block * folds))
    groups = np.tile(np.arange(folds, dtype=np.int8), (recording.n_trials, n_groups, 1))
    shuffled = np.random.default_rng(seed).permuted(groups, axis=-1).reshape(recording.n_trials, -1)
    result = np.repeat(shuffled, block, axis=1)[:, : recording.n_bins]
    return np.asarray(result[:, None] if recording.values.ndim == 3 else result)
