"""The start of a fit: templates found in an excerpt of the data, and whether the noise is coloured.

It depends on neither the prior, the sparsity nor the timing, so it is kept for each `Recording`, and a slider
never waits for it twice.
"""

import math
import threading
import weakref
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, frozen
from ..core.recording import Recording
from ..model.kernels import Kernel
from . import nuisance
from .coding import code
from .problem import Problem
from .search import add_templates, revise, settle
from .seeds import onset_seeds
from .state import State

# The search runs on bins wide enough that a template has at most this many.
_LONGEST = 128
_FIRST_EXCERPT = 400  # template lengths
# In cleaner data any template can be made to fit with enough events, so the search assumes this share of
# noise.
_LEAST_NOISE = 0.05
_MOST_KEPT = 8
_IRRELEVANT = ("kernel", "nu", "lengthscale", "variance", "sparsity", "timing", "max_iter", "tol")

_kept: weakref.WeakKeyDictionary[Recording, dict[Any, "Start"]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


class Start(NamedTuple):
    """`active` marks the templates for which there is evidence."""

    templates: Floats
    active: Bools
    coloured: bool
    events_vary: bool = False


def start_for(recording: Recording, problem: Problem) -> Start:
    settings = problem.settings.as_dict() | {
        "likelihood": problem.data.likelihood,
        "shared_codes": problem.shared,
    }
    key = tuple(value for name, value in settings.items() if name not in _IRRELEVANT)
    with _lock:
        starts = _kept.setdefault(recording, {})
        start = starts.get(key)
    if start is None:
        start = _find(problem)
        frozen(start.templates), frozen(start.active)
        with _lock:
            starts[key] = start
            if len(starts) > _MOST_KEPT:
                del starts[next(iter(starts))]
    return start


def _find(problem: Problem) -> Start:
    given, everything = problem.init, np.ones(problem.settings.n_templates, bool)
    if given is None and problem.onsets is not None:
        empty = State.empty(problem)
        nuisance.begin(empty, coloured=False)
        given = onset_seeds(empty)
    if given is None:
        return searched(problem, None, ~everything)
    if (noise := _noise_of(problem)) != "auto":
        return Start(given, everything, noise == "coloured")
    return searched(problem, given, everything)._replace(templates=given, active=everything)


def _noise_of(problem: Problem) -> str:
    return str(problem.settings.noise) if problem.data.likelihood.is_gaussian else "white"


def searched(problem: Problem, templates: Floats | None, active: Bools) -> Start:
    """Find the templates that are not `active`, in an excerpt that grows until each has several events."""
    factor = 1 if problem.onsets is not None else math.ceil(problem.length / _LONGEST)
    length, grow, noise = problem.length // factor, not active.all(), _noise_of(problem)
    templates, size = (
        None if templates is None else _resampled(templates, length, factor),
        _FIRST_EXCERPT * length,
    )
    while True:
        state, coloured = _search(_excerpt(problem, size, factor), templates, active, noise, grow)
        templates, active = state.templates, state.active
        is_whole = size * factor >= problem.data.n_trials * problem.data.n_bins
        if not grow or is_whole or (active.all() and _least_count(state) >= 8):
            break
        size, noise = 8 * size, "coloured" if coloured else noise
    vary = coloured and state.background.colour.events_vary
    return Start(_resampled(templates, problem.length, 1 / factor), active, coloured, vary)


def _least_count(state: State) -> float:
    return 0.0 if state.prior is None else float(state.prior.count.min())


def _excerpt(problem: Problem, size: int, factor: int) -> Problem:
    """The same task on less data, with the settings that the start may not depend on at their defaults."""
    settings, length = problem.settings, problem.length // factor
    baseline = "drift" if problem.has_drift else "auto"
    gap = settings.min_gap if settings.min_gap == "auto" else settings.min_gap // factor
    return replace(
        problem,
        settings=settings.replace(sparsity="auto", timing="soft", baseline=baseline, min_gap=gap, init=None),
        data=problem.data if problem.onsets is not None else problem.data.excerpt(size, length, factor),
        kernel=Kernel("matern", 1.5, length),
        scales=np.ones((settings.n_templates, 2)),
        free=np.ones(2),
    )


def _search(
    part: Problem, templates: Floats | None, active: Bools, noise: str, grow: bool
) -> tuple[State, bool]:
    def attempt(coloured: bool) -> State:
        rng = np.random.default_rng(part.settings.seed)
        state = State.empty(part)
        state.overhang = part.length // 4 if part.onsets is None else 0
        state.least_dispersion = state.least_dispersion if coloured else _LEAST_NOISE
        nuisance.begin(state, coloured=coloured)
        if templates is not None and active.any():
            state.templates, state.active = templates.copy(), active.copy()
            code(state)
            settle(state, 4, coloured=coloured)
        if not grow:
            return state
        return revise(add_templates(state, rng, coloured=coloured), rng, coloured=coloured)

    if noise != "auto":
        return attempt(noise == "coloured"), noise == "coloured"
    white, noise_only = attempt(False), State.empty(part)
    nuisance.begin(noise_only, coloured=True)
    # Enough events can make mildly coloured noise look white, but then colour alone explains more.
    is_clean = (white.background.dispersion <= _LEAST_NOISE * part.data.spread).all()
    is_plausible = (
        is_clean or noise_only.background.colour.is_white or white.free_energy < noise_only.free_energy
    )
    if is_plausible and nuisance.is_white(white):
        return white, False
    state = attempt(True)
    return state, not nuisance.is_white(state)


def _resampled(templates: Floats, length: int, step: float) -> Floats:
    """Unit-norm `templates` on `length` bins that are `step` times as wide."""
    if step == 1:
        return templates
    old = np.arange(templates.shape[-1])
    lags = (np.arange(length) + 0.5) * step - 0.5
    result = np.apply_along_axis(lambda row: np.interp(lags, old, row), -1, templates) + 1e-12
    return np.asarray(result / np.linalg.norm(result, axis=(1, 2), keepdims=True))
