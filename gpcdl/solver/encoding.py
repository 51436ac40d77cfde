"""Coding new data with a fit's templates."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.recording import Recording
from ..core.threads import solving
from ..model.noise import Colour
from . import nuisance
from .coding import code
from .dictionary import update_level
from .drift import Drift
from .event_prior import prior_from
from .problem import pose
from .result import Fit, FrozenModel
from .snapshot import fit_of
from .state import State

_CHANGEABLE = ("onsets", "sparsity", "shared_codes", "min_gap", "sign", "timing", "baseline", "dispersion")
_PASSES = 6


def encode(fit: Fit, model: FrozenModel, recording: Recording, changes: dict[str, Any]) -> Fit:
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
    settings = fit.settings
    by_trial = bool(settings.onsets) and isinstance(settings.onsets[0], tuple)
    resolved = {"likelihood": fit.likelihood, "shared_codes": fit.shared_codes, "init": None}
    settings = settings.replace(**resolved | ({"onsets": None} if by_trial else {}) | changes)
    with solving():
        problem = pose(recording, settings)
        data, state = problem.data, State.empty(problem)
        colour = Colour(
            model.filters, model.unpredicted, model.noise_floor / data.scale**2, model.events_vary
        )
        drift = Drift.flat(data, problem.length) if problem.has_drift else None
        state.background = state.background.changed(data, colour, drift)
        state.templates, state.active = fit.templates.reshape(state.templates.shape).copy(), fit.used.copy()
        state.scales = np.stack([np.nan_to_num(fit.lengthscale, nan=1.0), fit.variance], axis=1)
        state.render()
        state.measure()
        objective = []
        for turn in range(_PASSES):
            nuisance.refresh(state, coloured=False, tune=turn > 0)
            if problem.is_soft and len(model.event_prior):
                units = np.array([[1], [data.scale], [data.scale**2]])
                state.prior = prior_from(
                    state.grid, state.shapes, model.event_prior / units, data.usual_weight
                )
            if turn:
                update_level(state)
            code(state)
            objective.append(state.loss)
        result = fit_of(recording, state, objective, True, fit.noise == "coloured")
    return replace(result, templates=fit.templates.reshape(result.templates.shape))
