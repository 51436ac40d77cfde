"""A recording and its settings, checked against each other, with the automatic choices made."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.kernels import Kernel
from ...model.likelihoods import Likelihood, choose_likelihood
from ...model.mixture import Mixtures
from ...model.sharing import trials_differ
from .observations import Observations, observe

_MOST_HESSIAN_ENTRIES = 100_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """`scales` (C, 2) holds each template's lengthscale and variance; `free` (2,) marks those to be tuned.

    `level` and `dispersion` (M,) are on the solver's scale, or None when they are to be estimated. `onsets`
    has a row (trial, bin) for each known event. `is_search` marks the excerpt that a start is sought in. With
    `mixtures`, the templates are sums of bumps.
    """

    settings: Settings
    data: Observations
    shared: bool
    kernel: Kernel
    scales: Floats
    free: Floats
    init: Floats | None
    onsets: Ints | None
    level: Floats | None
    dispersion: Floats | None
    notes: tuple[str, ...] = ()
    is_search: bool = False
    mixtures: Mixtures | None = None

    @property
    def n_templates(self) -> int:
        return len(self.scales)

    @property
    def length(self) -> int:
        return self.kernel.length

    @property
    def smooth_kernel(self) -> Kernel:
        """For choices that must not depend on the user's prior."""
        return Kernel("matern", 1.5, self.length)

    @property
    def is_soft(self) -> bool:
        return bool(self.settings.timing == "soft")

    @property
    def is_positive(self) -> bool:
        return self.settings.sign == "positive"

    @property
    def cap(self) -> int | None:
        """β of Eq. 2: the most events in a trial, if it was given."""
        sparsity = self.settings.sparsity
        return None if sparsity == "auto" or self.onsets is not None else min(sparsity, self.data.n_bins)

    @property
    def quiet_period(self) -> slice | None:
        baseline = self.settings.baseline
        return slice(*baseline) if isinstance(baseline, tuple) else None

    @property
    def overhang(self) -> int:
        """How far an onset may lie beyond a trial's ends. A start's window is not yet in its place."""
        return self.length // 4 if self.is_search and self.onsets is None else 0

    @property
    def has_drift(self) -> bool:
        return bool(self.settings.baseline == "drift")


def make_problem(recording: Recording, settings: Settings) -> Problem:
    values = recording.values.reshape(recording.n_trials, recording.n_channels, recording.n_bins)
    _check_size(recording, settings)
    likelihood = choose_likelihood(values, settings.likelihood, settings.n_draws)
    shared, notes = shares_codes(values, likelihood, settings)
    data = observe(values, likelihood, shared, settings.template_length)
    if not data.n_samples.any():
        raise InputError("Every value is NaN, which means not observed, so there is nothing to fit.")
    if settings.noise == "coloured" and likelihood.for_counts:
        notes += ("noise='coloured' applies only to Gaussian data, and was ignored.",)
    kernel = Kernel(settings.kernel, settings.nu, settings.template_length)
    defaults = {"lengthscale": kernel.length / 8, "variance": 1 / kernel.length}
    scales = np.stack([scale_for_each(settings, name, value) for name, value in defaults.items()], axis=1)
    free = np.array([settings.lengthscale == "auto" and kernel.has_lengthscale, settings.variance == "auto"])
    return Problem(
        settings,
        data,
        shared,
        kernel,
        scales,
        free.astype(float),
        _init(settings, recording.n_channels),
        _onsets(settings, data),
        _level(settings, data),
        _dispersion(settings, data),
        notes,
    )


def shares_codes(values: Floats, likelihood: Likelihood, settings: Settings) -> tuple[bool, tuple[str, ...]]:
    """Whether all trials of (J, M, N) `values` have the same events, and a note if that may surprise."""
    by_trial = onsets_by_trial(settings)
    if by_trial and len(by_trial) != len(values):
        raise InputError(
            f"onsets has {len(by_trial)} lists, but there are {len(values)} trials. "
            "Give one list for each trial, or one list for all."
        )
    if len(set(by_trial)) > 1:
        if settings.shared_codes is True:
            raise InputError(
                "The onsets differ between trials, so the codes cannot be shared. Drop one of them."
            )
        return False, ()
    if len(values) == 1 or settings.shared_codes != "auto":
        return len(values) > 1 and settings.shared_codes is True, ()
    if not likelihood.for_counts:
        return False, ()
    if settings.onsets is None and trials_differ(values, settings.template_length):
        return False, (
            "The trials have events at different times, so each was given its own. "
            "Set shared_codes=True to fit their average.",
        )
    return True, ()


def onsets_by_trial(settings: Settings) -> list[tuple[int, ...]]:
    """Each trial's known onsets, or nothing if there are none or one list serves for all."""
    return [own for own in settings.onsets or () if isinstance(own, tuple)]


def scale_for_each(settings: Settings, name: str, automatic: float | Floats) -> Floats:
    value = getattr(settings, name)
    if isinstance(value, tuple) and len(value) not in (1, settings.n_templates):
        raise InputError(
            f"{name} has {len(value)} values, but n_templates is {settings.n_templates}. "
            "Give one value, or one for each template."
        )
    return np.full(settings.n_templates, automatic if value == "auto" else value, dtype=float)


def _check_size(recording: Recording, settings: Settings) -> None:
    length = settings.template_length
    if length > recording.n_bins:
        turn = " If the rows are time, transpose the data." if recording.n_trials > recording.n_bins else ""
        raise InputError(
            f"template_length is {length}, but a trial has only {recording.n_bins} bins. "
            f"Lower template_length, or use narrower bins.{turn}"
        )
    if settings.n_templates * recording.n_channels * length**2 > _MOST_HESSIAN_ENTRIES:
        raise InputError(
            f"{settings.n_templates} templates of {length} bins in {recording.n_channels} channels need too "
            "much memory. Use wider bins and a smaller template_length, or fewer channels."
        )


def _init(settings: Settings, n_channels: int) -> Floats | None:
    if settings.init is None:
        return None
    given = np.array(settings.init)
    shape = (settings.n_templates, n_channels, settings.template_length)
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


def _onsets(settings: Settings, data: Observations) -> Ints | None:
    given = settings.onsets
    if given is None:
        return None
    for_all = tuple(at for at in given if isinstance(at, int))
    lists = onsets_by_trial(settings)[: data.n_trials] or [for_all] * data.n_trials
    rows = np.array([(trial, at) for trial, own in enumerate(lists) for at in own], np.int64).reshape(-1, 2)
    if len(rows) and rows[:, 1].max() > (last := data.n_bins - settings.template_length):
        raise InputError(
            f"onsets go up to bin {rows[:, 1].max()}, but a template of {settings.template_length} bins fits "
            f"only up to bin {last}. Drop the later onsets, or lower template_length."
        )
    return rows


def _level(settings: Settings, data: Observations) -> Floats | None:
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


def _dispersion(settings: Settings, data: Observations) -> Floats | None:
    given = settings.dispersion
    if given == "auto":
        return np.ones(data.n_channels) if data.likelihood.for_counts else None
    if isinstance(given, tuple) and len(given) not in (1, data.n_channels):
        raise InputError(
            f"dispersion has {len(given)} values for {data.n_channels} channels. Give one, or one for each."
        )
    return np.asarray(np.clip(np.full(data.n_channels, given) / data.scale / data.scale, 1e-12, 1e12))
