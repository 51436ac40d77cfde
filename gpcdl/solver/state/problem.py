"""A recording and its settings, checked against each other, with the automatic choices made."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.data import by_channel
from ...core.errors import InputError
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.artefacts import Stretch
from ...model.constants import RESTING_SHARE
from ...model.kernels import Kernel
from ...model.likelihoods import choose_likelihood
from ...model.mixture import Mixtures
from ...model.regularity import variance_factor
from ...model.trend import TREND_BLOCKS
from . import given
from .left_out import notes_on_artefacts, stretches_left_out, without
from .observations import Observations, observe
from .sharing import share_codes


@dataclass(frozen=True, eq=False)
class Problem:
    """`scales` (C, 2) holds each template's lengthscale and variance; `free` (2,) marks those to be tuned.

    `level` and `dispersion` (M,) are on the solver's scale, or None when they are to be estimated. `onsets`
    has a row (trial, bin) for each known event. `is_search` marks the excerpt that a start is sought in. With
    `mixtures`, the templates are sums of bumps. Anything whose peak is below `least_peak` is no event.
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
    left_out: tuple[Stretch, ...] = ()
    notes: tuple[str, ...] = ()
    has_drift: bool = False
    least_peak: float = 0.0
    is_search: bool = False
    mixtures: Mixtures | None = None

    @cached_property
    def n_templates(self) -> int:
        return len(self.scales)

    @cached_property
    def length(self) -> int:
        return self.kernel.length

    @cached_property
    def smooth_kernel(self) -> Kernel:
        """For choices that must not depend on the user's prior."""
        return Kernel("matern", 1.5, self.length)

    @cached_property
    def is_soft(self) -> bool:
        return bool(self.settings.timing == "soft")

    @cached_property
    def is_positive(self) -> bool:
        return self.settings.sign == "positive"

    @cached_property
    def given_factor(self) -> Floats:
        """(M,): φ, where it is known before the fit, and otherwise 1."""
        is_one = self.dispersion is None or self.data.likelihood.has_excess
        return np.ones(self.data.n_channels) if is_one else np.asarray(self.dispersion)

    @cached_property
    def cap(self) -> int | None:
        """β of Eq. 2: the most events in a trial, if it was given."""
        sparsity = self.settings.sparsity
        return None if sparsity == "auto" or self.onsets is not None else min(sparsity, self.data.n_bins)

    @cached_property
    def allows_bursts(self) -> bool:
        """Whether the odds alone decide how close events may be. Otherwise a template's width does."""
        return self.is_soft and self.cap is None and not self.data.likelihood.for_counts

    @cached_property
    def events_may_overrun(self) -> bool:
        """Whether a window may run past the end of its trial."""
        return self.is_soft and self.onsets is None and (self.cap is None or self.init is None)

    @cached_property
    def is_one_response(self) -> bool:
        """Whether each trial has just one event, at a known time."""
        onsets = self.onsets
        if onsets is None or len(onsets) != self.data.n_trials:
            return False
        return len(set(onsets[:, 0])) == len(onsets) and not np.ptp(onsets[:, 1])

    @cached_property
    def is_driven(self) -> bool:
        """Whether these are spikes whose events are the same in many trials, as under a stimulus."""
        return self.data.likelihood.for_counts and (self.shared or self.data.likelihood.draws > 1)

    @cached_property
    def hides_level(self) -> bool:
        """Whether known responses, side by side, so fill each trial that their mean passes for the level."""
        if self.onsets is None or self.level is not None or self.has_drift:
            return False
        are_abreast = (np.diff(np.sort(self.data.place(*self.onsets.T))) >= self.length).all()
        filled = len(self.onsets) * self.length / (self.data.n_trials * self.data.n_bins)
        return bool(are_abreast and filled > 1 - RESTING_SHARE)

    @cached_property
    def may_have_trend(self) -> bool:
        """Whether the level is seen to drift before any event is known. A search would take it for events."""
        is_open = self.settings.baseline == "auto" and not self.shared and self.onsets is None
        return is_open and self.data.has_trend and self.data.n_bins >= TREND_BLOCKS * self.length

    @cached_property
    def has_departures(self) -> bool:
        """Whether each condition's response may depart smoothly from the templates that all share."""
        is_open = self.settings.baseline in ("auto", "constant") and self.is_soft and not self.has_drift
        return is_open and self.shared and self.data.n_trials > 1 and not self.is_search

    @cached_property
    def events_may_vary(self) -> bool:
        """The search for a start keeps them rigid: a template could otherwise stand for a whole burst."""
        is_open = self.settings.variation == "auto" and self.is_soft and not self.is_search
        return is_open and not self.data.likelihood.for_counts and not self.data.is_mostly_zero

    @cached_property
    def may_have_crowd(self) -> bool:
        return self.settings.sizes != "any" and self.onsets is None and not self.data.likelihood.for_counts

    @cached_property
    def noise_may_change(self) -> bool:
        is_open = self.settings.noise != "white" and self.dispersion is None
        return is_open and self.is_soft and not self.data.likelihood.for_counts

    @cached_property
    def quiet_period(self) -> slice | None:
        baseline = self.settings.baseline
        return slice(*baseline) if isinstance(baseline, tuple) else None

    @cached_property
    def overhang(self) -> int:
        """How far an onset may lie beyond a trial's ends. A start's window is not yet in its place."""
        return self.length // 4 if self.is_search and self.onsets is None else 0


def default_scales(length: int) -> dict[str, float]:
    """What "auto" stands for until it is tuned."""
    return {"lengthscale": length / 8, "variance": 1 / length}


def make_problem(recording: Recording, settings: Settings) -> Problem:
    given.check_size(recording, settings)
    settings, notes = given.edits_within(settings, recording)
    given.check_edits(recording, settings)
    likelihood = choose_likelihood(
        by_channel(recording), settings.likelihood, settings.n_draws, recording.unit
    )
    left_out = stretches_left_out(recording, likelihood, settings)
    values = without(by_channel(recording), left_out)
    sharing = share_codes(recording, values, likelihood, settings)
    data = observe(values, likelihood, sharing.row_of_trial, int(settings.template_length))
    if not data.n_samples.any():
        raise InputError("Every value is NaN, which means not observed, so there is nothing to fit.")
    notes += sharing.notes + notes_on_artefacts(left_out, recording)
    if settings.noise == "coloured" and likelihood.for_counts:
        notes += ("noise='coloured' applies only to Gaussian data, and was ignored.",)
    kernel = Kernel(settings.kernel, settings.nu, int(settings.template_length))
    scales = [given.scale_for_each(settings, *default) for default in default_scales(kernel.length).items()]
    free = np.array([settings.lengthscale == "auto" and kernel.has_lengthscale, settings.variance == "auto"])
    problem = Problem(
        settings,
        data,
        sharing.is_shared,
        kernel,
        np.stack(scales, axis=1),
        free.astype(float),
        given.given_templates(settings, recording.n_channels),
        given.given_onsets(settings, data),
        given.given_level(settings, data),
        given.given_dispersion(settings, data),
        left_out,
        notes,
        has_drift=settings.baseline == "drift",
    )
    return _with_spikes_dispersion(problem, values)


def _with_spikes_dispersion(problem: Problem, values: Floats) -> Problem:
    """Where every trial has the same one response, their differences show how noisy the spikes are."""
    data = problem.data
    likelihood = data.likelihood
    is_open = problem.dispersion is None and likelihood.for_counts and not likelihood.has_excess
    if not (is_open and problem.is_soft and problem.is_one_response and problem.onsets is not None):
        return problem
    windows = values[..., problem.onsets[0, 1] :][..., : problem.length]
    conditions = data.row_of_trial * problem.shared
    factor = variance_factor(windows, conditions, likelihood.saturation / likelihood.draws)
    if (factor == 1).all():
        return problem
    note = (
        f"The spikes vary {factor[np.abs(np.log(factor)).argmax()]:.2g} times as much as independent ones "
        "would, and the smoothing and the bands allow for that. Give dispersion=1 to ignore it."
    )
    data = replace(data, fano=np.maximum(data.fano / factor, 1))
    return replace(problem, dispersion=factor, data=data, notes=(*problem.notes, note))
