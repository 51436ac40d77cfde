"""The start of a fit: templates found in an excerpt of the data, and whether the noise is coloured.

It depends on neither the prior, the sparsity nor the timing, so it is kept for each `Recording`, and a slider
never waits for it twice.
"""

import math
import threading
import weakref
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, frozen
from ...core.recording import Recording
from ...model.kernels import Kernel
from ..state.background import LEAST_DISPERSION
from ..state.objective import free_energy
from ..state.problem import Problem
from ..state.state import State
from ..steps.background import (
    background_alone,
    has_room_between_events,
    level_wanders,
    refit_background,
    residual_is_white,
)
from ..steps.events import find_events
from .all_or_none import parting_size
from .search import add_templates, revise, settle
from .seeds import onset_seeds

# The search runs on bins wide enough that a template has at most this many.
_LONGEST = 128
_FIRST_EXCERPT = 400  # template lengths
# In cleaner data any template can be made to fit with enough events, so the search assumes this share of
# noise.
_LEAST_NOISE = 0.05
_MOST_KEPT = 8
_IRRELEVANT = (
    "kernel",
    "nu",
    "lengthscale",
    "variance",
    "sparsity",
    "timing",
    "variation",
    "max_iter",
    "tol",
    "rejected",
    "added",
)

_kept: weakref.WeakKeyDictionary[Recording, dict[tuple[object, ...], "Start"]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


class Start(NamedTuple):
    """`active` marks the templates for which there is evidence."""

    templates: Floats
    active: Bools
    coloured: bool
    drifts: bool = False
    least_peak: float = 0.0


def start_for(recording: Recording, problem: Problem) -> Start:
    settings = problem.settings.as_dict() | {
        "likelihood": problem.data.likelihood,
        "shared_codes": problem.shared,
        "artefacts": problem.left_out,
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
    given = problem.init
    everything = np.ones(problem.n_templates, bool)
    if given is None and problem.onsets is not None:
        given = onset_seeds(background_alone(problem, coloured=False))
    if given is None:
        return searched(problem, None, ~everything)
    if (noise := _noise_of(problem)) != "auto":
        return Start(given, everything, noise == "coloured")
    return searched(problem, given, everything)._replace(templates=given, active=everything)


def _noise_of(problem: Problem) -> str:
    if problem.data.is_mostly_zero and problem.settings.noise == "auto":
        return "white"
    return "white" if problem.data.likelihood.for_counts else problem.settings.noise


def searched(problem: Problem, templates: Floats | None, active: Bools) -> Start:
    """Find the templates that are not `active`, in an excerpt that grows until each has several events."""
    factor = 1 if problem.onsets is not None else math.ceil(problem.length / _LONGEST)
    length = problem.length // factor
    grow = not active.all()
    noise = _noise_of(problem)
    templates = None if templates is None else _resampled(templates, length, factor)
    size = _FIRST_EXCERPT * length
    while True:
        state, coloured = _search(_excerpt(problem, size, factor), templates, active, noise, grow)
        templates = state.templates
        active = state.active
        is_whole = size * factor >= problem.data.n_trials * problem.data.n_bins
        if not grow or is_whole or (active.all() and _least_count(state) >= 8):
            break
        size = 8 * size
        noise = "coloured" if coloured else noise
    least_peak = parting_size(state) if grow and problem.may_have_crowd else 0.0
    if least_peak:
        # The crowd may have taken templates that the large events need.
        state, coloured = _search(
            replace(state.problem, least_peak=least_peak), None, active & False, noise, grow
        )
        templates, active = state.templates, state.active
        least_peak = max(least_peak, parting_size(state))
    templates = _resampled(templates, problem.length, 1 / factor)
    if factor > 1 and noise == "auto" and not coloured:
        coloured = _is_coloured_in_fine_bins(problem, templates, active)
    drifts = not problem.data.likelihood.for_counts and level_wanders(state)
    return Start(templates, active, coloured, drifts, least_peak)


def _is_coloured_in_fine_bins(problem: Problem, templates: Floats, active: Bools) -> bool:
    """Wide bins average a filter's colour away."""
    state = background_alone(_excerpt(problem, _FIRST_EXCERPT // 4 * problem.length, 1), coloured=True)
    if state.background.colour.is_white:
        return False
    state = find_events(replace(state, templates=templates.copy(), active=active.copy()))
    return not residual_is_white(find_events(refit_background(state, retune=True)))


def _least_count(state: State) -> float:
    return 0.0 if state.event_prior is None else float(state.event_prior.expected.min())


def _excerpt(problem: Problem, size: int, factor: int) -> Problem:
    """The same task on less data, with the settings that the start may not depend on at their defaults."""
    settings = problem.settings
    length = problem.length // factor
    gap = settings.min_gap if settings.min_gap == "auto" else settings.min_gap // factor
    return replace(
        problem,
        settings=settings.replace(sparsity="auto", timing="soft", baseline="auto", min_gap=gap, init=None),
        data=problem.data if problem.onsets is not None else problem.data.excerpt(size, length, factor),
        kernel=Kernel("matern", 1.5, length),
        scales=np.ones((problem.n_templates, 2)),
        free=np.ones(2),
        is_search=True,
        mixtures=None,
    )


def _search(
    part: Problem, templates: Floats | None, active: Bools, noise: str, grow: bool
) -> tuple[State, bool]:
    """The best state, and whether its noise is coloured."""

    def attempt(coloured: bool) -> State:
        least_dispersion = LEAST_DISPERSION if coloured else _LEAST_NOISE
        state = background_alone(part, coloured=coloured, least_dispersion=least_dispersion)
        if templates is not None and active.any():
            state = settle(find_events(replace(state, templates=templates.copy(), active=active.copy())), 4)
        if not grow:
            return state
        rng = np.random.default_rng(part.settings.seed)
        return revise(add_templates(state, rng), rng)

    if noise != "auto":
        return attempt(noise == "coloured"), noise == "coloured"
    white = attempt(False)
    noise_only = background_alone(part, coloured=True)
    # Enough events can make mildly coloured noise look white, but then colour alone explains more.
    is_clean = (white.dispersion <= _LEAST_NOISE * part.data.spread).all()
    is_plausible = (
        is_clean or noise_only.background.colour.is_white or free_energy(white) < free_energy(noise_only)
    )
    if is_plausible and residual_is_white(white) and has_room_between_events(white):
        return white, False
    state = attempt(True)
    if is_plausible and residual_is_white(white):
        white = settle(replace(white, least_dispersion=LEAST_DISPERSION), 4)
        if free_energy(white) < free_energy(state):
            return white, False
    return state, not residual_is_white(state)


def _resampled(templates: Floats, length: int, step: float) -> Floats:
    """Unit-norm `templates` on `length` bins that are `step` times as wide."""
    if step == 1:
        return templates
    old = np.arange(templates.shape[-1])
    lags = (np.arange(length) + 0.5) * step - 0.5
    result = np.apply_along_axis(lambda row: np.interp(lags, old, row), -1, templates) + 1e-12
    return np.asarray(result / np.linalg.norm(result, axis=(1, 2), keepdims=True))
