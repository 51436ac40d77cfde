"""From the solver's state to a `Fit`, in the data's own units. What is costly waits until it is asked for."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats, frozen
from ..core.recording import Recording
from ..core.threads import solving
from . import bands
from .coding import soften
from .diagnosis import notes_on, warnings_about
from .dictionary import quadratic_models
from .evidence import Quadratic, log_evidence, system
from .result import Fit, FrozenModel
from .state import State


def fit_of(
    recording: Recording, state: State, objective: list[float], converged: bool, coloured: bool
) -> Fit:
    problem, background, data = state.problem, state.background, state.problem.data
    kept = copy.copy(state)
    kept.eta = np.empty((0, 0))
    details = _Details(recording, kept)
    events = reported_events(state, recording.n_trials)
    used = np.bincount(events["template"], minlength=len(state.active)) > 0
    lengthscale = state.scales[:, 0] if problem.kernel.has_lengthscale else np.full(len(used), np.nan)
    return Fit(
        recording=recording,
        templates=frozen(details.shaped(state.templates.copy())),
        likelihood=data.likelihood.name,
        shared_codes=problem.shared,
        noise="coloured" if coloured else "white",
        lengthscale=frozen(lengthscale.copy()),
        variance=frozen(state.scales[:, 1].copy()),
        min_gap=frozen(state.gaps.copy()),
        used=frozen(used),
        dispersion=details.per_channel(background.dispersion / background.colour.unpredicted * data.scale**2),
        converged=converged,
        notes=notes_on(recording, state, used, coloured),
        _settings=problem.settings.as_dict(changed_only=True),
        _events=events,
        _objective=frozen(np.array(objective)),
        _model=FrozenModel.of(state),
        _details=details,
    )


def reported_events(state: State, n_trials: int) -> dict[str, Any]:
    data, events = state.problem.data, state.codes.events
    events = events[events["probability"] > 0.5]
    repeats = n_trials if state.problem.shared else 1
    columns = {
        "trial": np.repeat(np.arange(n_trials), len(events)) if repeats > 1 else events["trial"].copy(),
        "template": np.tile(events["template"], repeats),
        "onset": np.tile(events["onset"] - data.pad - data.stride * events["trial"], repeats),
        "amplitude": np.tile(events["amplitude"] * data.scale, repeats),
        "probability": np.tile(events["probability"], repeats),
    }
    return {name: frozen(column) for name, column in columns.items()}


@dataclass(eq=False)
class _Details:
    """`state` has no `eta`, which is as large as the data. Each calculation makes its own."""

    recording: Recording
    state: State

    def shaped(self, array: Floats) -> Floats:
        """Without the channel axis, if the recording has none."""
        return array if self.recording.values.ndim == 3 else array[:, 0]

    def per_channel(self, values: Floats) -> Any:
        return frozen(values) if self.recording.values.ndim == 3 else float(values[0])

    def _revived(self) -> State:
        state = copy.copy(self.state)
        state.eta = np.empty(state.problem.data.values.shape)
        return state

    def _like_data(self, eta: Floats) -> Floats:
        data = self.state.problem.data
        return np.asarray(data.by_trial(eta) * data.scale + data.centre[:, None])

    @cached_property
    def mean(self) -> Floats:
        eta = self._like_data(self._revived().render_raw().eta)
        mean = self.shaped(self.state.problem.data.likelihood.mean(eta))
        return np.broadcast_to(mean, self.recording.values.shape)

    @cached_property
    def baseline(self) -> Any:
        background, data = self.state.background, self.state.problem.data
        if background.drift is None:
            return self.per_channel(background.level * data.scale + data.centre)
        curve = self._like_data(background.drift.curve(data) + background.level[:, None])
        return np.broadcast_to(self.shaped(curve), self.recording.values.shape)

    @cached_property
    def _wiener(self) -> dict[str, Any]:
        state = self._revived()
        state.render()
        with solving():
            models = quadratic_models(state)
            unsmoothed, freedom, evidence = np.zeros(state.templates.shape), np.zeros(len(state.active)), 0.0
            for c in np.flatnonzero(state.active):
                model, template = Quadratic(models.curvature[c], models.pull[c]), state.templates[c]
                prior, identity = state.problem.kernel.matrix(*state.scales[c]), np.eye(template.shape[-1])
                ridge = (1e-9 * np.einsum("mkk->m", model.curvature) / len(identity) + 1e-12)[:, None, None]
                unsmoothed[c] = np.linalg.solve(model.curvature + ridge * identity, model.pull[..., None])[
                    ..., 0
                ]
                freedom[c] = template.size - np.einsum("mkk->", np.linalg.inv(system(model, prior)))
                fitted = np.vdot(template, model.pull - 0.5 * (model.curvature @ template[..., None])[..., 0])
                evidence += log_evidence(model, prior) - fitted
        return {
            "unsmoothed": frozen(self.shaped(unsmoothed)),
            "effective_dof": frozen(np.maximum(freedom, 0)),
            "code_snr": frozen(np.einsum("cmkk->c", models.curvature) / state.templates[0].size),
            "log_evidence": float(evidence - state.loss - self.constant),
        }

    unsmoothed = property(lambda self: self._wiener["unsmoothed"])
    effective_dof = property(lambda self: self._wiener["effective_dof"])
    code_snr = property(lambda self: self._wiener["code_snr"])
    log_evidence = property(lambda self: self._wiener["log_evidence"])

    @cached_property
    def constant(self) -> float:
        """The part of minus the log-likelihood that no parameter changes."""
        data, values = self.state.problem.data, self.recording.values
        if data.likelihood.is_gaussian:
            count = data.n_observed if self.state.background.colour.order else data.n_samples
            return float(count.sum() * (0.5 * np.log(2 * np.pi) + np.log(data.scale)))
        if data.likelihood.name == "bernoulli":
            return 0.0
        return -float(np.nansum(data.likelihood.log_base_measure(values)))

    @cached_property
    def template_sd(self) -> Floats:
        state = self._revived()
        state.render()
        with solving():
            if state.prior is None and len(state.codes.events):
                soften(state)
                state.measure()
            return frozen(self.shaped(bands.template_sd(state, quadratic_models(state))))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return warnings_about(self.state, self.template_sd.reshape(self.state.templates.shape))
