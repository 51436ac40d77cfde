"""Whether the trials of a raster have their events at the same times."""

import numpy as np

from ..core.arrays import Floats
from .constants import CLEAR_Z, SHARED_SHARE

_BLOCKS = 6  # in a template


def trials_differ(counts: Floats, length: int) -> bool:
    """True when (J, M, N) `counts` rise and fall within trials, and the trials do not do so together."""
    width = max(1, length // _BLOCKS)
    n_blocks = min(counts.shape[2] // width, 20_000)
    counts = counts[..., : n_blocks * width]
    n_seen = (~np.isnan(counts)).sum(axis=2, keepdims=True)
    level = np.nansum(counts, axis=2, keepdims=True) / np.maximum(n_seen, 1)
    # A missing bin counts as no departure from the level, so that it does not cost its whole block.
    departures = np.nan_to_num(counts - level, copy=False)
    blocks = departures.reshape(*counts.shape[:2], n_blocks, width) @ np.ones(width)
    # Neighbouring blocks have independent noise, so their products measure the signal alone.
    within = blocks[..., 1:] * blocks[..., :-1]
    if not within.any():
        return False
    summed = blocks.sum(axis=0)
    across = ((summed[:, 1:] * summed[:, :-1]).sum() - within.sum()) / (len(counts) - 1)
    # A rate that wanders is as alike a whole template apart, and events are not.
    lasting = (blocks[..., _BLOCKS:] * blocks[..., :-_BLOCKS]).sum()
    by_chance = np.sqrt(n_blocks * ((blocks**2).mean(axis=2) ** 2).sum())
    is_clear = within.sum() - max(lasting, 0) > CLEAR_Z * by_chance
    pairs = (summed**2).sum() - (blocks**2).sum()
    is_locked = pairs > CLEAR_Z * np.sqrt(2 * ((blocks**2).sum(axis=0) ** 2).sum())
    return bool(is_clear and not is_locked and across < SHARED_SHARE * within.sum())
