"""The first iterations on a long recording, which the fits under every prior share.

With so much data, the events and the noise hardly depend on the prior, and they take most of the time. So
they are found under the default prior, and another takes over from there. That is done whether or not they
were found before, so a result never depends on the fits that preceded it.
"""

import weakref
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.settings import Settings
from ..model.kernels import Kernel
from .start.start import Start
from .state.background import Background
from .state.problem import Problem, default_scales
from .state.state import State
from .steps.background import with_data_prepared

# The groundwork ends here, or sooner if the templates are still.
ITERATIONS = 12
_FEWEST_SAMPLES = 250_000
_PRIOR = ("kernel", "nu", "lengthscale", "variance")
_OF_BACKGROUND = ("level", "excess", "colour", "drift", "outliers", "roughness")
_NOT_OF_STATE = ("problem", "background", "_derived")


class _Kept(NamedTuple):
    """A state's fields, less those that are as large as the data."""

    state: dict[str, Any]
    background: dict[str, Any]
    has_converged: bool


_kept: weakref.WeakKeyDictionary[Start, dict[tuple[object, ...], _Kept]] = weakref.WeakKeyDictionary()


def is_worthwhile(problem: Problem) -> bool:
    is_usual = problem.is_soft and problem.cap is None and problem.mixtures is None
    is_learned = problem.init is None and problem.onsets is None
    is_long = problem.data.values.size >= _FEWEST_SAMPLES and problem.settings.max_iter > ITERATIONS
    return is_usual and is_learned and is_long


def has_default_prior(problem: Problem) -> bool:
    return not set(_PRIOR) & set(problem.settings.as_dict(changed_only=True))


def under_default_prior(problem: Problem) -> Problem:
    settings = problem.settings.replace(**{name: Settings.param[name].default for name in _PRIOR})
    return replace(
        problem,
        settings=settings,
        kernel=Kernel(settings.kernel, settings.nu, problem.length),
        scales=np.tile(list(default_scales(problem.length).values()), (problem.n_templates, 1)),
        free=np.ones(2),
    )


def keep(start: Start, state: State, *, has_converged: bool) -> None:
    of_state = {one.name: getattr(state, one.name) for one in fields(state) if one.name not in _NOT_OF_STATE}
    of_background = {name: getattr(state.background, name) for name in _OF_BACKGROUND}
    _kept.setdefault(start, {})[_deciding(state.problem)] = _Kept(of_state, of_background, has_converged)


def is_kept(problem: Problem, start: Start) -> bool:
    return _deciding(problem) in _kept.get(start, {})


def resumed(problem: Problem, start: Start) -> tuple[State, bool]:
    """Where the groundwork ended, with the prior of `problem` yet to be tuned, and whether it converged."""
    kept = _kept[start][_deciding(problem)]
    background = replace(Background.flat(problem), **kept.background)
    state = State(problem, background, **kept.state)
    return with_data_prepared(replace(state, scales=problem.scales, is_tuned=False)), kept.has_converged


def _deciding(problem: Problem) -> tuple[object, ...]:
    """The settings that shape the groundwork, but not the start."""
    settings = problem.settings
    return settings.envelope, settings.variation, settings.tol
