"""Sweeps that a file keeps apart, as the trials of one recording."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_values
from ..items import Index, Samples


def as_trials(name: str, sweeps: Sequence[Samples]) -> Samples:
    """Each of `sweeps` is a vector at the same rate, and counts from its own start."""
    shape = (len(sweeps), max(sweep.shape[0] for sweep in sweeps))

    def load(index: Index) -> Floats:
        chosen, bins = sweeps[index[0]], range(shape[1])[index[1]]
        check_values(float(len(chosen)) * len(bins), name, "Give crop, or select fewer sweeps.")
        array = np.full((len(chosen), len(bins)), np.nan)
        for row, sweep in zip(array, chosen, strict=True):
            if (stop := min(bins.stop, sweep.shape[0])) > bins.start:
                row[: stop - bins.start] = sweep.block((slice(bins.start, stop),))
        return array

    shared = [title for title in sweeps[0].trials if all(title in sweep.trials for sweep in sweeps)]
    trials = {title: np.concatenate([sweep.trials[title] for sweep in sweeps]) for title in shared}
    onsets = np.array([sweep.start for sweep in sweeps])
    joined = replace(sweeps[0], name=name, load=load, shape=shape, layout="trials,bins", start=0.0, group="")
    return replace(joined, onsets=onsets, trials=trials)
