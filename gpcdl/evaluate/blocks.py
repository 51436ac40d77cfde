"""Folds of short blocks of bins."""

import numpy as np

from ..core.arrays import Ints
from ..core.recording import Recording


def block_folds(recording: Recording, length: int, folds: int, seed: int) -> Ints:
    """Each bin's fold. Blocks are much shorter than a template, so every event keeps most of its bins."""
    block = max(1, length // 25)
    n_groups = -(-recording.n_bins // (block * folds))
    groups = np.tile(np.arange(folds, dtype=np.int8), (recording.n_trials, n_groups, 1))
    shuffled = np.random.default_rng(seed).permuted(groups, axis=-1).reshape(recording.n_trials, -1)
    result = np.repeat(shuffled, block, axis=1)[:, : recording.n_bins]
    return np.asarray(result[:, None] if recording.values.ndim == 3 else result)
