"""Whether the data after known onsets have anything in common, whatever their noise is like.

Their sum is set against sums of as many stretches from random times in the same trials. It is measured in
bumps and steps of many widths, each of which stands against its own noise.
"""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats, Ints

_SHUFFLES = 99
# A window is taken in at most this many parts.
_MOST_PARTS = 128


def chance_of_agreement(values: Floats, trials: Ints, onsets: Ints, groups: Ints, length: int) -> float:
    """The p-value for windows in (J, M, N) `values`. Each of the `groups` may have its own response."""
    sums = _shuffled_sums(values, trials, onsets, groups, length)
    measures = np.vstack([_strengths(sizes) for sizes in _bumps_and_steps(sums)])
    scores = (measures - measures.mean(axis=1)[:, None]) / (measures.std(axis=1)[:, None] + 1e-9)
    best = scores.max(axis=0)
    return float(np.mean(best >= best[0]))


def _shuffled_sums(values: Floats, trials: Ints, onsets: Ints, groups: Ints, length: int) -> Floats:
    """(1 + shuffles, groups, M, parts + 1): running sums over the window. The first is at the true onsets."""
    n_bins = values.shape[-1]
    starts = np.random.default_rng(0).integers(0, 2 * n_bins, (1 + _SHUFFLES, len(onsets)))
    starts[0] = onsets
    edges = np.arange(0, length + 1, -(-length // _MOST_PARTS))
    sums = np.zeros((1 + _SHUFFLES, groups.max() + 1, values.shape[1], len(edges)))
    for trial in np.unique(trials):
        seen = np.isfinite(values[trial])
        level = np.nansum(values[trial], axis=1) / np.maximum(seen.sum(axis=1), 1)
        centred = np.where(seen, values[trial] - level[:, None], 0)
        # Mirrored, a trial can be gone round with no jump at its ends.
        ring = np.hstack([np.zeros((len(level), 1)), centred, centred[:, ::-1], centred[:, :length]])
        running = np.cumsum(ring, axis=1)
        for own in np.flatnonzero(trials == trial):
            sums[:, groups[own]] += running[:, starts[:, own, None] + edges].swapaxes(0, 1)
    return sums


def _bumps_and_steps(running: Floats) -> Iterator[Floats]:
    """Their sizes at each place, width by width. Bumps show more in white noise, and steps in slow noise."""
    width = 1
    while width < running.shape[-1]:
        bumps = running[..., width:] - running[..., :-width]
        yield bumps
        if width < bumps.shape[-1]:
            yield bumps[..., width:] - bumps[..., :-width]
        width *= 2


def _strengths(sizes: Floats) -> Floats:
    """(3, 1 + shuffles): the largest z over the places, their r.m.s., and that of each group on its own."""
    together, apart = (
        array**2 / (np.mean(array**2, axis=(0, 3), keepdims=True) + 1e-300)
        for array in (sizes.sum(axis=1, keepdims=True), sizes)
    )
    within = (1, 2, 3)
    return np.sqrt([together.max(axis=within), together.mean(axis=within), apart.mean(axis=within)])
