"""How active a cell is: a score that needs no second fit, and a guess that needs none at all."""

import numpy as np

from ..core.arrays import Floats
from ..core.recording import Recording
from ..model.likelihoods import choose_likelihood
from ..solution import Solution
from .conditions import sharing_trials
from .measurements import observed_bins
from .responses import baseline_of, by_channel, peak_bins

# Of a trace. The most skewed is left out, as it may hold a single artefact.
_PARTS = 10


def explained_by_events(fit: Solution) -> float:
    """The share of the variance about the baseline that is explained by something that repeats.

    A template can learn any one event by heart, and an amplitude any one bin. So the largest event earns
    nothing, and nor does the peak's bin of the others. Shared events are judged on their trials' average.
    """
    events = fit._events
    if not len(events["onset"]):
        return 0.0
    values = by_channel(fit.recording.values)
    baseline = fit._likelihood.mean(baseline_of(fit))
    mean = by_channel(fit.mean).copy()
    if not fit.shared_codes:
        largest = np.abs(events["amplitude"]).argmax()
        onset = events["onset"][largest]
        window = events["trial"][largest], slice(None), slice(max(onset, 0), onset + fit.templates.shape[-1])
        mean[window] = baseline[window]
        peaks = events["trial"], slice(None), np.clip(peak_bins(fit), 0, fit.recording.n_bins - 1)
        mean[peaks] = baseline[peaks]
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
    return max(0.0, 1 - misfit(mean) / total) if total else 0.0


def promise_of(recording: Recording) -> float:
    """Ranks cells before they are fitted: by their rate, or by how far repeated transients skew the trace."""
    values = recording.values[~np.isnan(recording.values)]
    if not values.size or choose_likelihood(values[None, None], "auto", None, recording.unit).for_counts:
        return float(values.sum()) / max(values.size, 1)
    centred = values - values.mean()
    scaled = centred / (centred.std() or 1.0)
    # Of three neighbouring bins, so that a glitch in one adds nothing.
    cubes = scaled[:-2] * scaled[1:-1] * scaled[2:]
    parts = np.array([part.sum() for part in np.array_split(cubes, _PARTS)])
    return float(abs(parts.sum() - parts[np.abs(parts).argmax()]) / values.size)
