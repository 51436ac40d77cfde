"""Whether the trials of a raster have their events at the same times."""

import numpy as np

from ..core.arrays import Floats

_CLEAR_Z = 6.0


def trials_differ(counts: Floats, length: int) -> bool:
    """True when (J, M, N) `counts` rise and fall within trials, and the trials do not do so together."""
    width = max(1, length // 6)
    n_blocks = min(counts.shape[2] // width, 20_000)
    blocks = counts[..., : n_blocks * width].reshape(*counts.shape[:2], n_blocks, width)
    blocks = blocks @ np.ones(width)
    seen = ~np.isnan(blocks)
    blocks = np.where(seen, blocks, 0)
    centred = seen * (blocks - blocks.sum(axis=2, keepdims=True) / np.maximum(seen.sum(2, keepdims=True), 1))
    # Neighbouring blocks have independent noise, so their products measure the signal alone.
    within = centred[..., 1:] * centred[..., :-1]
    if not within.any():
        return False
    summed = centred.sum(axis=0)
    across = ((summed[:, 1:] * summed[:, :-1]).sum() - within.sum()) / (len(counts) - 1)
    is_clear = within.sum() > _CLEAR_Z * np.sqrt((within**2).sum())
    pairs = (summed**2).sum() - (centred**2).sum()
    is_locked = pairs > _CLEAR_Z * np.sqrt(2 * ((centred**2).sum(axis=0) ** 2).sum())
    return bool(is_clear and not is_locked and across < 0.3 * within.sum())
