"""A state in the data's own units. What is costly waits until it is asked for."""

import weakref
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, frozen
from ...core.recording import Recording
from ...core.settings import Settings
from ...core.threads import solving
from ...model.evidence import effective_dof, log_evidence
from ...model.likelihoods import CountLikelihood
from ...solution import FrozenModel, Remedy, Solution
from ..loop import Iteration
from ..state.left_out import without
from ..state.objective import loss
from ..state.problem import Problem
from ..state.state import State
from ..steps.dispersion import update_dispersion
from ..steps.edits import with_edits
from ..steps.soft_events import soften
from . import bands
from .diagnosis import notes_on
from .doubts import warnings_about
from .events import listed_events

_latest: "weakref.WeakValueDictionary[tuple[object, ...], _Details]" = weakref.WeakValueDictionary()


def finished_before(recording: Recording, problem: Problem, settings: Settings) -> Iteration | None:
    """Edits come after the fit.

    So a finished fit that is still in use, with other edits, need not be redone.
    """
    details = _latest.get((id(recording), _fitted_settings(settings)))
    if details is None or (details.settings.rejected, details.settings.added) == (
        settings.rejected,
        settings.added,
    ):
        return None
    done = details.unedited
    is_finished = done.converged or len(done.objective) == settings.max_iter
    if not is_finished or done.start is None or done.state.problem.mixtures is not None:
        return None
    return done._replace(state=replace(done.state.light(), problem=problem))


def _fitted_settings(settings: Settings) -> tuple[object, ...]:
    return tuple(value for name, value in settings.as_dict().items() if name not in ("rejected", "added"))


def solution_of(
    recording: Recording, settings: Settings, choices: Mapping[str, object], iteration: Iteration
) -> Solution:
    """`settings` are as they were given, and `choices` what their structural "auto"s came to."""
    state = with_edits(iteration.state)
    problem = state.problem
    data = problem.data
    details = _Details(recording, settings, state.light(), iteration._replace(state=iteration.state.light()))
    _latest[id(recording), _fitted_settings(settings)] = details
    events = listed_events(state)
    used = np.bincount(events["template"], minlength=problem.n_templates) > 0
    lengthscale = state.scales[:, 0] if problem.kernel.has_lengthscale else np.full(len(used), np.nan)
    return Solution(
        recording=recording,
        templates=frozen(details.shaped(state.templates.copy())),
        likelihood=data.likelihood.name,
        shared_codes=problem.shared,
        noise="coloured" if state.is_coloured else "white",
        lengthscale=frozen(lengthscale.copy()),
        variance=frozen(state.scales[:, 1].copy()),
        min_gap=frozen(state.gaps.copy()),
        used=frozen(used),
        dispersion=details.per_channel(_reported_dispersion(state)),
        converged=iteration.converged,
        notes=notes_on(recording, settings, state, used),
        _settings=settings.as_dict(changed_only=True),
        _choices=choices,
        _left_out=problem.left_out,
        _events=events,
        _objective=frozen(np.array(iteration.objective)),
        _model=_frozen_model(state),
        _details=details,
    )


def _frozen_model(state: State) -> FrozenModel:
    scale = state.problem.data.scale
    prior = state.event_prior
    colour = state.background.colour
    if prior is None:
        log_rate, sizes, gap_odds = np.zeros((3, 0))
    else:
        log_rate, sizes, gap_odds = prior.log_rate, prior.scaled(np.full(1, scale)).sizes, prior.gaps.log_odds
    return FrozenModel(
        colour.filters,
        colour.unpredicted,
        colour.floor * scale**2,
        log_rate,
        sizes,
        gap_odds,
        state.variation,
        state.background.roughness,
        state.problem.least_peak * scale,
        frozen(state.envelope.copy()),
    )


def _reported_dispersion(state: State) -> Floats:
    data = state.problem.data
    if data.likelihood.has_excess:
        return state.background.excess.copy()
    return state.dispersion / state.background.colour.unpredicted * data.scale**2


class _Smoothing(NamedTuple):
    unsmoothed: Floats
    effective_dof: Floats
    code_snr: Floats
    log_evidence: float


@dataclass(eq=False)
class _Details:
    """Each calculation works on a `light` copy of `state`, so that a kept fit holds nothing large."""

    recording: Recording
    settings: Settings
    state: State
    unedited: Iteration

    def shaped(self, array: Floats) -> Floats:
        """Without the channel axis, if the recording has none."""
        return array if self.recording.values.ndim == 3 else array[:, 0]

    def per_channel(self, values: Floats) -> Floats | float:
        return frozen(values) if self.recording.values.ndim == 3 else float(values[0])

    def _in_data_units(self, eta: Floats) -> Floats:
        data = self.state.problem.data
        return np.asarray(data.by_trial(eta) * data.scale + data.centre[:, None])

    def _for_each_trial(self, array: Floats) -> Floats:
        rows = self.state.problem.data.row_of_trial
        if len(array) > 1 and (rows != np.arange(len(rows))).any():
            array = array[rows]
        return np.broadcast_to(self.shaped(array), self.recording.values.shape)

    @cached_property
    def mean(self) -> Floats:
        eta = self._in_data_units(self.state.light().raw_grid.eta)
        return self._for_each_trial(self.state.problem.data.likelihood.mean(eta))

    @property
    def baseline(self) -> Floats | float:
        return self.resting if self.settings.baseline == "drift" else self._level

    @property
    def _level(self) -> Floats | float:
        data = self.state.problem.data
        return self.per_channel(self.state.background.level * data.scale + data.centre)

    @cached_property
    def resting(self) -> Floats | float:
        background = self.state.background
        data = self.state.problem.data
        if background.drift is None:
            return self._level
        return self._for_each_trial(
            self._in_data_units(background.drift.curve(data) + background.level[:, None])
        )

    @cached_property
    def _smoothing(self) -> _Smoothing:
        state = self.state.light()
        unsmoothed = np.zeros(state.templates.shape)
        freedom = np.zeros(len(state.active))
        evidence = 0.0
        with solving():
            for c in np.flatnonzero(state.active):
                model = state.quadratic.of(c)
                template = state.templates[c]
                unsmoothed[c] = model.unsmoothed()
                freedom[c] = max(effective_dof(model.hessian, state.covariance(c)), 0)
                at_template = np.vdot(template, model.target - 0.5 * model.times(template))
                evidence += log_evidence(model, state.covariance(c)) - at_template
            code_snr = np.einsum("cmkk->c", state.quadratic.hessian) / state.templates[0].size
            evidence -= loss(state) + self.constant
        return _Smoothing(frozen(self.shaped(unsmoothed)), frozen(freedom), frozen(code_snr), float(evidence))

    @property
    def unsmoothed(self) -> Floats:
        return self._smoothing.unsmoothed

    @property
    def effective_dof(self) -> Floats:
        return self._smoothing.effective_dof

    @property
    def code_snr(self) -> Floats:
        return self._smoothing.code_snr

    @property
    def log_evidence(self) -> float:
        return self._smoothing.log_evidence

    @cached_property
    def constant(self) -> float:
        data = self.state.problem.data
        if isinstance(data.likelihood, CountLikelihood):
            values = without(self.recording.values, self.state.problem.left_out)
            return -float(np.nansum(data.likelihood.log_base_measure(values)))
        count = data.n_observed if self.state.background.colour.order else data.n_samples
        return float(count.sum() * (0.5 * np.log(2 * np.pi) + np.log(data.scale)))

    @cached_property
    def template_sd(self) -> Floats:
        state = self.state.light()
        with solving():
            if state.event_prior is None and len(state.codes.events):
                state = update_dispersion(soften(state))
            return frozen(self.shaped(bands.template_sd(state)))

    @cached_property
    def warnings(self) -> Mapping[str, Remedy | None]:
        with solving():
            is_length_given = self.settings.template_length != "auto"
            return dict(
                warnings_about(self.recording, self.state.light(), self.unedited.start, is_length_given)
            )
