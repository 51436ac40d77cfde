"""Coding new data with a fit's templates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.recording import Recording
from ..core.settings import Settings
from ..model.artefacts import Stretch
from ..model.gaps import Gaps
from ..model.noise import Colour
from ..solution import Solution
from .compiled.event_prior import prior_from
from .loop import Iteration
from .report.snapshot import solution_of
from .state.drift import Drift
from .state.given import onsets_by_trial
from .state.left_out import stretches_left_out
from .state.objective import loss
from .state.problem import Problem, make_problem
from .state.state import State
from .steps.background import refit_background, with_knots_for_events
from .steps.dispersion import update_dispersion, update_excess
from .steps.events import find_events
from .steps.level import update_level

_CHANGEABLE = (
    *(
        "onsets",
        "sparsity",
        "shared_codes",
        "group_by",
        "min_gap",
        "sign",
        "timing",
        "baseline",
        "dispersion",
    ),
    *("variation", "sizes", "artefacts", "leave_out", "rejected", "added"),
)
_PASSES = 6


def encode(fit: Solution, recording: Recording, changes: Mapping[str, object]) -> Solution:
    """The baseline and the noise level are measured anew where the fit measured them. The colour is kept."""
    if fixed := [name for name in changes if name not in _CHANGEABLE]:
        raise InputError(f"encode cannot change {', '.join(fixed)}. It takes {', '.join(_CHANGEABLE)}.")
    if recording.n_channels != fit.recording.n_channels:
        raise InputError(
            f"The fit has {fit.recording.n_channels} channels and the new data have {recording.n_channels}. "
            "Give the same channels."
        )
    widths = recording.bin_width, fit.recording.bin_width
    if widths[0] and widths[1] and not np.isclose(widths[0], widths[1], rtol=1e-3, atol=0):
        raise InputError(
            f"The fit has bins of {widths[1]:g} s and the new data of {widths[0]:g} s. Rebin them."
        )
    settings = _settings_for(fit, recording).replace(**changes)
    problem = make_problem(recording, settings)
    if problem.allows_bursts and problem.may_have_crowd:
        problem = replace(problem, least_peak=fit._model.least_peak / problem.data.scale)
    state = _first_state(fit, problem)
    history: tuple[float, ...] = ()
    for turn in range(_PASSES):
        state = refit_background(update_excess(state) if turn > 1 else state, retune=turn > 0)
        state = _with_fitted_event_prior(state, fit)
        state = find_events(update_level(state) if turn else state)
        history += (loss(state),)
    state = replace(state, is_coloured=fit.noise == "coloured")
    # A drift that was not asked for stays so, and with it the shape of `baseline`.
    choices = (
        {"baseline": settings.baseline} if "baseline" in fit._choices and "baseline" not in changes else {}
    )
    settings = settings.replace(baseline="auto") if choices else settings
    result = solution_of(recording, settings, choices, Iteration(state, history, converged=True))
    return replace(result, templates=fit.templates.reshape(result.templates.shape))


def left_out_of(fit: Solution, recording: Recording) -> tuple[Stretch, ...]:
    """What `encode` would leave out of `recording`."""
    return stretches_left_out(recording, fit._likelihood, _settings_for(fit, recording))


def _settings_for(fit: Solution, recording: Recording) -> Settings:
    """The fit's own model. What names single trials holds only for the trials that it named."""
    settings = fit.settled.replace(init=None)
    if _is_same_recording(fit.recording, recording):
        return settings
    onsets = None if onsets_by_trial(settings) else settings.onsets
    return settings.replace(onsets=onsets, leave_out=None, rejected=None, added=None)


def _is_same_recording(first: Recording, second: Recording) -> bool:
    """Whether they agree wherever both are observed."""
    return first.values.shape == second.values.shape and not (np.abs(first.values - second.values) > 0).any()


def _first_state(fit: Solution, problem: Problem) -> State:
    data = problem.data
    model = fit._model
    colour = Colour(model.filters, model.unpredicted, model.noise_floor / data.scale**2)
    drift = Drift.flat(data, problem.length) if problem.has_drift else None
    if problem.has_departures:
        drift = Drift.between_conditions(data)
    empty = State.empty(problem)
    varies = problem.events_may_vary
    state = replace(
        empty,
        background=replace(
            empty.background.changed(data, colour, drift), roughness=model.roughness if varies else 0.0
        ),
        variation=model.variation * varies,
        templates=fit.templates.reshape(empty.templates.shape).copy(),
        active=fit.used.copy(),
        envelope=model.envelope,
        scales=np.stack([np.nan_to_num(fit.lengthscale, nan=1.0), fit.variance], axis=1),
    )
    return update_dispersion(with_knots_for_events(state))


def _with_fitted_event_prior(state: State, fit: Solution) -> State:
    data = state.problem.data
    model = fit._model
    if not state.problem.is_soft or not len(model.log_rate):
        return state
    sizes = model.sizes / data.scale ** np.arange(3.0)[:, None]
    gaps = Gaps(model.gap_odds.copy(), 0.0) if state.problem.onsets is None else Gaps.steady()
    prior = prior_from(state.grid, state.shapes, model.log_rate.copy(), sizes, gaps, data.usual_weight)
    return replace(state, event_prior=prior)
