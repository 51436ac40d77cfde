"""How active a cell is: a score that needs no second fit, and a guess that needs none at all."""

import numpy as np

from ..core.arrays import Floats
from ..core.counts import is_counts
from ..core.recording import Recording
from ..solution import Solution
from .measurements import observed_bins
from .responses import baseline_of, by_channel
from .snippets import sharing_trials


def explained_by_events(fit: Solution) -> float:
    """R² against the fit's baseline, so a drift earns nothing. Shared events are judged on averages."""
    values, mean = by_channel(fit.recording.values), by_channel(fit.mean)
    baseline = fit._likelihood.mean(baseline_of(fit))
    observed = np.stack([observed_bins(fit, channel) for channel in range(values.shape[1])], axis=1)
    n_observed = np.maximum(observed.sum(axis=(0, 2), keepdims=True), 1)
    first = sharing_trials(fit)

    def misfit(model: Floats) -> float:
        errors = np.where(observed, values - model, 0)
        # Events that only lift the level have explained no variance.
        errors -= observed * errors.sum(axis=(0, 2), keepdims=True) / n_observed
        groups = (errors[first == own] for own in np.unique(first))
        return sum(len(group) * float((group.mean(axis=0) ** 2).sum()) for group in groups)

    total = misfit(baseline)
    return max(0.0, 1 - misfit(mean) / total) if total and len(fit._events["onset"]) else 0.0


def promise_of(recording: Recording) -> float:
    """Ranks cells before they are fitted: by their spikes, or by how far transients skew their trace."""
    values = recording.values[~np.isnan(recording.values)]
    if not values.size or is_counts(values):
        return float(values.sum())
    centred = values - values.mean()
    return float(abs((centred**3).mean()) / (centred.std() ** 3 or 1.0))
