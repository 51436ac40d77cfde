"""What a click can change: each warning's remedy, and for a file, better bins or a drift."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

import gpcdl
from gpcdl.plots.columns import settings_of, stretches_of
from gpcdl.plots.units import Floats, duration, holds_counts

_ROUND_WIDTHS = [float(f"{digit}e{power}") for power in range(-6, 1) for digit in (1, 2, 5)]
# Shorter templates cost so little that wider bins would save nothing worth a question.
_LONG_TEMPLATE = 500
_LEAST_BINS_KEPT = 60
_ENERGY_KEPT = 0.995
_FINEST_SPIKE_BIN = 0.001
# A stretch this many templates long is slower than any event.
_TEMPLATES_IN_A_BLOCK = 4
_LEAST_BLOCKS = 12
_CLEAR_Z = 4.0
_NOTABLE_DRIFT = 0.2
_NEEDS_WIDER_BINS = "Use wider bins."


class Advice(NamedTuple):
    """`words`, and a button called `label` that changes these `settings`, or these options of `read`."""

    words: str
    label: str = ""
    settings: Mapping[str, object] = {}
    options: Mapping[str, object] = {}


def warnings_of(fit: gpcdl.Fit, can_read_again: bool) -> list[Advice]:
    """A fit knows which settings would mend it, but not how its file could be read."""
    remedies = fit.remedies
    return [
        _with_wider_bins(warning, fit)
        if can_read_again and warning.endswith(_NEEDS_WIDER_BINS)
        else Advice(warning, *remedies.get(warning, ()))
        for warning in fit.warnings
    ]


def _with_wider_bins(warning: str, fit: gpcdl.Fit) -> Advice:
    """Wide enough, within reason, for the longest window to span a trial."""
    recording = fit.recording
    if recording.bin_width is None:
        return Advice(warning.replace(_NEEDS_WIDER_BINS, "Give the sampling rate above, to use wider bins."))
    factor = next((one for one in (2, 5) if one * fit.templates.shape[-1] >= recording.n_bins), 10)
    return _rebinning(warning.removesuffix(_NEEDS_WIDER_BINS).strip(), recording, factor)


def _rebinning(words: str, recording: gpcdl.Recording, factor: float) -> Advice:
    assert recording.bin_width is not None
    width = float(f"{factor * recording.bin_width:.12g}")
    return Advice(words, f"Use {duration(recording, factor)} bins", options={"bin_width": width})


def overruling(fit: gpcdl.Fit) -> list[Advice]:
    """A way to have back what the fit left out unasked."""
    asked = {(trial, start) for trial, start, _ in settings_of(fit).leave_out or ()}
    if all((stretch.trial, stretch.start) in asked for stretch in stretches_of(fit)):
        return []
    return [Advice("The shaded stretches were left out.", "Fit them too", {"artefacts": "keep"})]


def proposals_for(fit: gpcdl.Fit, from_spike_times: bool) -> tuple[Advice, ...]:
    """Only spike times can be binned more finely than they are."""
    found = [*_drifting_baseline(fit), *_wider_bins(fit)]
    return (*found, *_narrower_bins(fit)) if from_spike_times else tuple(found)


def _drifting_baseline(fit: gpcdl.Fit) -> Iterator[Advice]:
    """The fit lets a trace's level drift unasked, but not a firing rate."""
    recording = fit.recording
    if settings_of(fit).baseline != "auto" or not holds_counts(recording, fit) or settings_of(fit).group_by:
        return
    residual = np.nan_to_num(recording.values - fit.mean)
    rows = residual.mean(axis=0) if fit.shared_codes else residual
    size = _TEMPLATES_IN_A_BLOCK * fit.templates.shape[-1]
    n_blocks = recording.n_bins // size
    blocks = rows[..., : n_blocks * size].reshape(*rows.shape[:-1], n_blocks, size).mean(axis=-1)
    # Noise, and events that were missed, leave neighbouring blocks unrelated.
    products = blocks[..., 1:] * blocks[..., :-1]
    if products.size < _LEAST_BLOCKS or products.sum() <= _CLEAR_Z * np.sqrt((products**2).sum()):
        return
    if (share := np.sqrt(products.mean()) / np.nanmean(recording.values)) > _NOTABLE_DRIFT:
        words = f"The rate between events wanders by about {share:.0%} of the mean rate."
        yield Advice(words, "Let the baseline drift", {"baseline": "drift"})


def _wider_bins(fit: gpcdl.Fit) -> Iterator[Advice]:
    width, length = fit.recording.bin_width, fit.templates.shape[-1]
    is_warned = any(warning.endswith(_NEEDS_WIDER_BINS) for warning in fit.warnings)
    if width is None or length < _LONG_TEMPLATE or not fit.used.any() or is_warned:
        return
    for factor in (20, 10, 5, 2):
        if length // factor >= _LEAST_BINS_KEPT and _kept_by(fit.templates[fit.used], factor) > _ENERGY_KEPT:
            wider = duration(fit.recording, factor)
            words = f"Bins of {wider} would hold the same shape, and be quicker to fit."
            yield _rebinning(words, fit.recording, factor)
            return


def _kept_by(templates: Floats, factor: int) -> float:
    """The least share of a template's variance that is left when `factor` bins are averaged into one."""
    templates = templates - templates.mean(axis=-1, keepdims=True)
    whole = templates[..., : templates.shape[-1] // factor * factor].reshape(len(templates), -1, factor)
    return float((factor * (whole.mean(axis=2) ** 2).sum(axis=1) / (whole**2).sum(axis=(1, 2))).min())


def _narrower_bins(fit: gpcdl.Fit) -> Iterator[Advice]:
    """A width that is not round is a camera's frame, and the times are no finer than that."""
    width = fit.recording.bin_width
    if width not in _ROUND_WIDTHS or width <= _FINEST_SPIKE_BIN or not fit.used.any():
        return
    energies = fit.templates[fit.used].reshape(-1, fit.templates.shape[-1]) ** 2
    if energies.max() > 0.5:
        finer = max(_ROUND_WIDTHS[_ROUND_WIDTHS.index(width) - 2], _FINEST_SPIKE_BIN)
        words = "Most of the response falls in one bin, which hides its shape."
        yield _rebinning(words, fit.recording, finer / width)
