"""The start of a fit: templates found in an excerpt of the data, and whether the noise is coloured.

It depends on neither the prior, the sparsity nor the timing, so it is kept for each `Recording`, and a slider
never waits for it twice.
"""

import math
import threading
import weakref
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Bools, Floats, frozen
from ...core.recording import Recording
from ..state.problem import Problem
from ..state.state import State
from ..steps.background import background_alone, level_wanders, refit_background, residual_is_white
from ..steps.events import find_events
from .all_or_none import parting_size, shows_crowd
from .colour import noise_of, searched_in_either_noise
from .excerpt import FIRST_EXCERPT, LONGEST, excerpt_of, rebinned, resampled, search_factor
from .placing import placed
from .response import from_rest, pooled_response, resting_level
from .rhythm import period_of
from .seeds import onset_seeds

_MOST_KEPT = 8
_ENOUGH_EVENTS = 8
IRRELEVANT = (
    "kernel",
    "nu",
    "lengthscale",
    "variance",
    "sparsity",
    "timing",
    "envelope",
    "variation",
    "max_iter",
    "tol",
    "rejected",
    "added",
)

_kept: weakref.WeakKeyDictionary[Recording, dict[tuple[object, ...], "Start"]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Start:
    """`active` marks the templates for which there is evidence. The user's own have no `envelope`.

    It has a `level` if the fit cannot find one. `evidence` is that for a lone response over none, in nats.
    `findings` keeps what is later worked out from it, for the fits that follow.
    """

    templates: Floats
    active: Bools
    coloured: bool
    drifts: bool = False
    least_peak: float = 0.0
    envelope: Floats | None = None
    level: Floats | None = None
    period: float = math.inf
    evidence: float = math.inf
    findings: dict[str, int] = field(default_factory=dict)


def start_for(recording: Recording, problem: Problem) -> Start:
    settings = problem.settings.as_dict() | {
        "likelihood": problem.data.likelihood,
        "shared_codes": problem.shared,
        "artefacts": problem.left_out,
    }
    key = tuple(value for name, value in settings.items() if name not in IRRELEVANT)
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
    is_one_curve = problem.n_templates == 1 and problem.init is None and problem.data.likelihood.for_counts
    if problem.onsets is not None and problem.is_one_response and is_one_curve:
        return _from_pooled_trials(problem, int(problem.onsets[0, 1]))
    if problem.hides_level:
        level = resting_level(problem.data)
        return replace(_by_search(replace(problem, level=level)), level=level)
    return _by_search(problem)


def _from_pooled_trials(problem: Problem, onset: int) -> Start:
    response = pooled_response(problem, np.array([onset]), problem.length)
    level = None
    if problem.hides_level:
        response = from_rest(response)
        level = response.level
    template = (response.curve + 1e-12) / np.linalg.norm(response.curve + 1e-12)
    envelope = frozen(response.envelope[None])
    # Responses that differ from row to row could cancel in the pool.
    evidence = response.gain if problem.data.n_trials == 1 else math.inf
    return Start(template[None], np.ones(1, bool), False, envelope=envelope, level=level, evidence=evidence)


def _by_search(problem: Problem) -> Start:
    everything = np.ones(problem.n_templates, bool)
    if problem.init is None:
        return searched(problem, None, ~everything)
    if (noise := noise_of(problem)) != "auto":
        return Start(problem.init, everything, noise == "coloured")
    return replace(searched(problem, problem.init, everything), templates=problem.init, active=everything)


def searched(problem: Problem, templates: Floats | None, active: Bools) -> Start:
    """Find the templates that are not `active`."""
    factor = search_factor(problem, problem.length)
    if has_trend := problem.may_have_trend:
        problem = replace(problem, has_drift=True)
    state, coloured = search_excerpts(problem, problem.length, factor, templates, active)
    least_peak = max(state.problem.least_peak, parting_size(state)) if state.problem.least_peak else 0.0
    drifts = has_trend or (not problem.data.likelihood.for_counts and level_wanders(state))
    envelope = None
    if problem.init is None:
        state = placed(state)
        envelope = frozen(_widened(rebinned(state.envelope, problem.length, 1 / factor), factor - 1))
    templates = resampled(state.templates, problem.length, 1 / factor)
    if factor > 1 and noise_of(problem) == "auto" and not coloured:
        coloured = _is_coloured_in_fine_bins(problem, templates, state.active)
    return Start(
        templates, state.active, coloured, drifts, least_peak, envelope, period=period_of(state) * factor
    )


def search_excerpts(
    problem: Problem, length: int, factor: int, templates: Floats | None, active: Bools, noise: str = ""
) -> tuple[State, bool]:
    """The best state, in an excerpt that grows until it has enough events, and whether its noise is
    coloured.
    """
    noise = noise or noise_of(problem)
    n_lengths = FIRST_EXCERPT
    part = excerpt_of(problem, length, factor)
    if templates is not None:
        templates = resampled(templates, part.length, factor)
    elif problem.onsets is not None:
        templates, active = onset_seeds(background_alone(part, coloured=False)), ~active
    grow = not active.all()
    while True:
        state, coloured = searched_in_either_noise(part, templates, active, noise, grow)
        noise = "coloured" if coloured else noise
        if grow and shows_crowd(state):
            return _apart_from_crowd(problem, state, length, factor, noise)
        is_whole = n_lengths * min(length, LONGEST * factor) >= problem.data.n_trials * problem.data.n_bins
        # Once more data have brought no further template, still more are not tried.
        is_complete = state.active.all() or (active.any() and state.active.sum() == active.sum())
        if not grow or is_whole or (is_complete and _least_count(state) >= _ENOUGH_EVENTS):
            return state, coloured
        templates, active = state.templates, state.active
        n_lengths *= 8
        part = excerpt_of(problem, length, factor, n_lengths)


def _apart_from_crowd(
    problem: Problem, state: State, length: int, factor: int, noise: str
) -> tuple[State, bool]:
    """The crowd takes templates that the large events need, so only the strongest is kept."""
    events = state.codes.events
    strongest = np.bincount(events["template"], events["log_ratio"]).argmax()
    templates = resampled(np.roll(state.templates, -strongest, axis=0), length, 1 / factor)
    apart = replace(problem, least_peak=parting_size(state))
    return search_excerpts(apart, length, factor, templates, np.arange(len(templates)) == 0, noise)


def _least_count(state: State) -> float:
    return 0.0 if state.event_prior is None else float(state.event_prior.expected[state.active].min())


def _widened(envelope: Floats, reach: int) -> Floats:
    """Wide bins place an edge only to within one of them."""
    from scipy.ndimage import maximum_filter1d

    widened = maximum_filter1d(envelope, 2 * reach + 1)
    return np.asarray(widened / widened.max(axis=1, keepdims=True))


def _is_coloured_in_fine_bins(problem: Problem, templates: Floats, active: Bools) -> bool:
    """Wide bins average a filter's colour away."""
    state = background_alone(excerpt_of(problem, problem.length, 1, FIRST_EXCERPT // 4), coloured=True)
    if state.background.colour.is_white:
        return False
    state = find_events(replace(state, templates=templates.copy(), active=active.copy()))
    return not residual_is_white(find_events(refit_background(state, retune=True)))
