"""What the settings give outright, checked against the data and put on the solver's scale."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.likelihoods import Likelihood
from .observations import Observations

_MOST_HESSIAN_ENTRIES = 100_000_000


def onsets_by_trial(settings: Settings) -> list[tuple[int, ...]]:
    """Each trial's known onsets, or nothing if there are none or one list serves for all."""
    return [own for own in settings.onsets or () if isinstance(own, tuple)]


def scale_for_each(settings: Settings, name: str, automatic: float | Floats) -> Floats:
    value = getattr(settings, name)
    if isinstance(value, tuple) and len(value) not in (1, int(settings.n_templates)):
        raise InputError(
            f"{name} has {len(value)} values, but n_templates is {settings.n_templates}. "
            "Give one value, or one for each template."
        )
    return np.full(int(settings.n_templates), automatic if value == "auto" else value, dtype=float)


def check_size(recording: Recording, settings: Settings) -> None:
    length = int(settings.template_length)
    if length > recording.n_bins:
        turn = " If the rows are time, transpose the data." if recording.n_trials > recording.n_bins else ""
        raise InputError(
            f"template_length is {length}, but a trial has only {recording.n_bins} bins. "
            f"Lower template_length, or use narrower bins.{turn}"
        )
    if int(settings.n_templates) * recording.n_channels * length**2 > _MOST_HESSIAN_ENTRIES:
        raise InputError(
            f"{settings.n_templates} templates of {length} bins in {recording.n_channels} channels need too "
            "much memory. Use wider bins and a smaller template_length, or fewer channels."
        )


def given_templates(settings: Settings, n_channels: int) -> Floats | None:
    if settings.init is None:
        return None
    given = np.array(settings.init)
    shape = (int(settings.n_templates), n_channels, int(settings.template_length))
    if [n for n in given.shape if n > 1] != [n for n in shape if n > 1]:
        wanted = shape if n_channels > 1 else shape[::2]
        raise InputError(
            f"init has shape {given.shape}, but n_templates and template_length call for {wanted}. "
            "Make them agree."
        )
    peaks = np.abs(given.reshape(shape)).max(axis=(1, 2), keepdims=True)
    if not peaks.all():
        raise InputError("A template in init is all zeros. Give it a shape, or leave init out.")
    templates = given.reshape(shape) / peaks
    return np.asarray(templates / np.linalg.norm(templates, axis=(1, 2), keepdims=True))


def given_onsets(settings: Settings, data: Observations) -> Ints | None:
    given = settings.onsets
    if given is None:
        return None
    for_all = tuple(at for at in given if isinstance(at, int))
    by_trial = onsets_by_trial(settings)
    firsts = np.unique(data.row_of_trial, return_index=True)[1]
    lists = [by_trial[trial] if by_trial else for_all for trial in firsts]
    rows = np.array([(trial, at) for trial, own in enumerate(lists) for at in own], np.int64).reshape(-1, 2)
    if len(rows) and rows[:, 1].max() > (last := data.n_bins - int(settings.template_length)):
        raise InputError(
            f"onsets go up to bin {rows[:, 1].max()}, but a template of {settings.template_length} bins fits "
            f"only up to bin {last}. Drop the later onsets, or lower template_length."
        )
    return rows


def given_level(settings: Settings, data: Observations) -> Floats | None:
    baseline = settings.baseline
    if isinstance(baseline, str):
        return None
    if not isinstance(baseline, tuple):
        if data.likelihood.for_counts and abs(baseline) > 30:
            raise InputError(
                f"baseline={baseline:g} is far too large for log odds or a log count. Give its log."
            )
        return np.asarray((baseline - data.centre) / data.scale)
    weights = data.by_trial(data.weights)[..., slice(*baseline)]
    exposure = weights.sum(axis=(0, 2), dtype=float)
    if baseline[1] > data.n_bins or not exposure.any():
        raise InputError(
            f"The baseline period {baseline} must hold observed bins, and end by bin {data.n_bins}. "
            "Give it in bins, not seconds."
        )
    totals = (weights * data.by_trial(data.values)[..., slice(*baseline)]).sum(axis=(0, 2))
    return level_of(data.likelihood, totals, exposure, margin=0.5)


def level_of(likelihood: Likelihood, totals: Floats, exposure: Floats, margin: float) -> Floats:
    """The link of each channel's mean. Counts are kept `margin` spikes away from none and from all."""
    exposure = np.maximum(exposure, 1)
    if likelihood.for_counts:
        totals = np.clip(totals, margin, exposure - margin if likelihood.saturation else None)
    return likelihood.link(likelihood.draws * totals / exposure)


def given_dispersion(settings: Settings, data: Observations) -> Floats | None:
    given = settings.dispersion
    if given == "auto":
        return None
    if isinstance(given, tuple) and len(given) not in (1, data.n_channels):
        raise InputError(
            f"dispersion has {len(given)} values for {data.n_channels} channels. Give one, or one for each."
        )
    return np.asarray(np.clip(np.full(data.n_channels, given) / data.scale / data.scale, 1e-12, 1e12))


def check_edits(recording: Recording, settings: Settings) -> None:
    last_onset = recording.n_bins - int(settings.template_length)
    for _, onset, template in settings.added or ():
        if onset > last_onset or template >= int(settings.n_templates):
            raise InputError(
                f"added names template {template} at bin {onset}, but the templates go up to "
                f"{int(settings.n_templates) - 1} and fit only up to bin {last_onset}. Count both from 0."
            )


def edits_within(settings: Settings, recording: Recording) -> tuple[Settings, tuple[str, ...]]:
    """The settings less any edits of trials or bins that the recording lacks, and a note on those."""
    edits = {"leave_out": settings.leave_out, "rejected": settings.rejected, "added": settings.added}
    kept = {
        name: tuple(row for row in rows if row[0] < recording.n_trials and row[1] < recording.n_bins)
        for name, rows in edits.items()
        if rows
    }
    if not (beyond := [name for name, rows in kept.items() if rows != edits[name]]):
        return settings, ()
    note = f"Some of {' and '.join(beyond)} lie beyond the trials or bins of these data, and were ignored."
    return settings.replace(**kept), (note,)
