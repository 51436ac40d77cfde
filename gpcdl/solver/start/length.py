"""How long a window the templates need. It is doubled until they end well inside it."""

from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.settings import MAX_TEMPLATE_LENGTH
from ...model.constants import (
    CUT_OFF_SHARE,
    FAINT_END,
    FEW_OUTLIERS,
    FEWEST_REPEATS,
    FLAT_SHARE,
    WINDOW_MARGIN,
)
from ...model.envelope import extent_of
from ..state.background import LEAST_DISPERSION
from ..state.objective import free_energy
from ..state.problem import Problem
from ..state.state import State
from ..steps.background import background_alone
from ..steps.events import find_events
from .excerpt import FIRST_EXCERPT, coarseness, excerpt_of, rebinned, resampled, search_factor
from .placing import enveloped
from .rhythm import gap_in_rhythm, period_of
from .satellites import span_of_satellites
from .search import merge, settle
from .start import search_excerpts
from .time_scale import prominent_width

_SHORTEST = 12
# The first window is this many of the widths that stand out.
_FIRST_WIDTHS = 8
# Channels times the square of the length. More would keep a slider waiting for many seconds.
_MOST_ENTRIES = 5_000_000
# Repeating events need room for this many windows.
_FEWEST_WINDOWS = 5


class Repeating(NamedTuple):
    """`gain` is the log evidence for these events over none. `per_trial` is their usual number.

    It is `endless` if the template outgrows any window, or is flat in it, as a slow change of level would.
    """

    length: int
    gain: float
    per_trial: float
    endless: bool
    keeps_rhythm: bool


class _Found(NamedTuple):
    """A state on bins `factor` times as wide as the problem's."""

    state: State
    factor: int

    @property
    def length(self) -> int:
        return self.state.problem.length * self.factor

    @property
    def extents(self) -> list[tuple[int, int]]:
        templates = self.state.templates[self.state.active]
        share = FAINT_END
        data = self.state.problem.data
        is_population = (
            data.likelihood.for_counts and data.n_channels > 1 and self.state.problem.onsets is None
        )
        if data.is_mostly_zero or is_population:
            # Such data are taken as white, so their slow changes get into the template. Its peaks count.
            templates = np.maximum(templates - np.median(templates, axis=2, keepdims=True), 0) ** 2 + 1e-30
            share = CUT_OFF_SHARE
        extents = [extent_of(template, share) for template in templates]
        return [(first * self.factor, (last + 1) * self.factor) for first, last in extents]


def longest_window(problem: Problem) -> int:
    """What the trials, any known onsets, a given kernel and the time for a fit allow."""
    data = problem.data
    room = data.n_bins - (0 if problem.onsets is None else int(problem.onsets[:, 1].max(initial=0)))
    affordable = int((_MOST_ENTRIES / data.n_channels) ** 0.5)
    given = MAX_TEMPLATE_LENGTH if isinstance(problem.kernel.kind, str) else len(problem.kernel.kind)
    return max(min(room, affordable, given, MAX_TEMPLATE_LENGTH), 2)


def find_length(problem: Problem, widest: int = MAX_TEMPLATE_LENGTH, period: int = 0) -> Repeating | None:
    """None if nothing repeats at any length tried. Where a `period` is known, it is the only one."""
    data = problem.data
    longest = min(longest_window(problem), widest)
    if problem.onsets is None:
        longest = min(longest, max(round(data.n_onsets) // _FEWEST_WINDOWS, _SHORTEST))
    if problem.may_have_trend:
        problem = replace(problem, has_drift=True)
    guess = period or _FIRST_WIDTHS * prominent_width(data, longest // 4)
    rungs = (1, 4, 1 / 4, 1 / 2, 1 / 16) if problem.is_driven else (1, 4, 1 / 4, 1 / 16)
    lengths = (min(max(round(guess * times), _SHORTEST), longest) for times in ((1,) if period else rungs))
    found: list[Repeating] = []
    for turn, length in enumerate(dict.fromkeys(lengths)):
        # Sparse counts say little of their own time scale, but their evidence compares across lengths.
        if any(not one.endless for one in found) and (
            turn == len(rungs) - 1 or not data.likelihood.for_counts
        ):
            break
        factor = coarseness(length, 64)
        state = search_excerpts(problem, length, factor, None, np.zeros(problem.n_templates, bool))[0]
        if _repeats(state):
            found.append(_grown(problem, _Found(enveloped(state)[0], factor), longest))
    ending = [one for one in found if not one.endless]
    # In one channel, an endless template is the sign of a drift.
    return max(found if data.n_channels == 1 or not ending else ending, key=attrgetter("gain"), default=None)


def _repeats(state: State) -> bool:
    count = np.count_nonzero(state.codes.events["probability"] > 0.5)
    return bool(count > (FEWEST_REPEATS if state.problem.onsets is None else 0))


def _grown(problem: Problem, found: _Found, longest: int) -> Repeating:
    while found.length + found.factor <= min(longest, _period(found)):
        if 2 * _needed(problem, found) <= found.length:
            break
        wider = _widened(problem, found, min(2 * found.length, longest, _period(found)))
        if not _repeats(wider.state):
            break
        found = wider
        if _needed(problem, found) <= found.length:
            break
    if (span := min(span_of_satellites(found.state) * found.factor, longest)) > found.length:
        wider = _widened(problem, found, span)
        found = wider if _repeats(wider.state) else found
    needed = min(max(_needed(problem, found), _SHORTEST), _period(found))
    state = found.state
    nothing = background_alone(
        state.problem, coloured=state.is_coloured, least_dispersion=state.least_dispersion
    )
    share = state.problem.data.n_onsets * found.factor / problem.data.n_onsets
    count = np.count_nonzero(state.codes.events["probability"] > 0.5)
    gain = (free_energy(nothing) - free_energy(state)) / share
    per_trial = float(count / share / problem.data.n_trials)
    endless = needed > 1.2 * longest or is_flat(state)
    # Events closer than the shortest window are the pieces of something longer, laid end to end.
    is_period = _SHORTEST <= _period(found) < MAX_TEMPLATE_LENGTH
    keeps_rhythm = not endless and count >= FEW_OUTLIERS and is_period
    if keeps_rhythm:
        # The search pays for each event's time, which a rhythm gives away.
        gain += count / share
        # A stimulus may act all through its cycle, and the envelope closes if it does not.
        needed = _period(found) if problem.is_driven else needed
    return Repeating(min(needed, longest), gain, per_trial, endless, bool(keeps_rhythm))


def is_flat(state: State) -> bool:
    """Such templates, laid end to end, are a change of level."""
    templates = state.templates[state.active]
    return bool(((templates.mean(axis=2) ** 2).sum(axis=1) * templates.shape[2] > FLAT_SHARE).all())


def _needed(problem: Problem, found: _Found) -> int:
    """Known onsets fix where the window begins."""
    spans = [stop - (start if problem.onsets is None else 0) for start, stop in found.extents]
    return round(WINDOW_MARGIN * max(spans)) + 2


def _period(found: _Found) -> int:
    return max(round(min(period_of(found.state) * found.factor, MAX_TEMPLATE_LENGTH)), 2)


def _widened(problem: Problem, found: _Found, length: int) -> _Found:
    """The same templates, refitted in a longer window. A quarter of the new room is before them."""
    state = found.state
    templates = rebinned(state.templates, found.length, 1 / found.factor)
    before = (length - found.length) // 4 if problem.onsets is None else 0
    templates = np.pad(templates, ((0, 0), (0, 0), (before, length - found.length - before)))
    problem = replace(problem, least_peak=state.problem.least_peak)
    if gap := gap_in_rhythm(problem, period_of(state) * found.factor):
        problem = replace(problem, settings=problem.settings.replace(min_gap=gap))
    wider = _refitted(problem, templates, state.active, state.is_coloured, state.least_dispersion)
    state = wider.state if problem.onsets is not None else merge(wider.state)
    return _Found(enveloped(state)[0], wider.factor)


def _refitted(
    problem: Problem, templates: Floats, active: Bools, coloured: bool, least_dispersion: float
) -> _Found:
    length = templates.shape[-1]
    factor = search_factor(problem, length)
    part = excerpt_of(problem, length, factor, FIRST_EXCERPT)
    state = background_alone(part, coloured=coloured, least_dispersion=least_dispersion)
    templates = resampled(
        templates / np.linalg.norm(templates, axis=(1, 2), keepdims=True), part.length, factor
    )
    return _Found(settle(find_events(replace(state, templates=templates, active=active.copy())), 4), factor)


def length_if_cut_off(problem: Problem, templates: Floats, active: Bools, coloured: bool) -> int:
    """A length that would hold the templates, if a notable part of one lies beyond their window, or 0."""
    length = problem.length
    extents = (extent_of(template, FAINT_END) for template in templates[active])
    if all(first > 0 and last + 1 < 0.85 * length for first, last in extents):
        return 0
    found = _refitted(problem, templates, active, coloured, LEAST_DISPERSION)
    longest = min(longest_window(problem), _period(found), 3 * length)
    if longest < 1.2 * length or not _repeats(found.state):
        return 0
    wider = _widened(problem, found, longest)
    for template in wider.state.templates[wider.state.active]:
        energy = np.convolve((template**2).sum(axis=0), np.ones(max(length // wider.factor, 1)), "valid")
        if (energy.max() if problem.onsets is None else energy[0]) < 1 - CUT_OFF_SHARE:
            return min(
                max(_needed(problem, wider), round(1.2 * length)), longest_window(problem), _period(found)
            )
    return 0


def outgrows_longest_window(state: State) -> bool:
    """Whether a template that is as long as is allowed, and shorter than the trial, fills its window."""
    problem = state.problem
    room = problem.data.n_bins - (0 if problem.onsets is None else int(problem.onsets[:, 1].max(initial=0)))
    is_held_back = longest_window(problem) <= problem.length < room
    return is_held_back and any(
        stop - start > 0.9 * problem.length for start, stop in _Found(state, 1).extents
    )
