"""The warnings: signs that a fit should not be believed as it stands, each with any remedy."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Records
from ...core.recording import Recording
from ...core.settings import MAX_TEMPLATE_LENGTH
from ...model.constants import (
    CLEAR_Z,
    CUT_OFF_SHARE,
    FAINT_END,
    FEW_OUTLIERS,
    LEAST_EXPLAINED,
    MOST_AUTO_TEMPLATES,
    NOTABLE_LEFT,
)
from ...model.envelope import extent_of
from ...model.oscillation import period_of_oscillation
from ...solution import Remedy
from ..start.length import is_flat, length_if_cut_off, outgrows_longest_window
from ..start.rhythm import gaps_between
from ..start.start import Start
from ..start.time_scale import count_standing_out
from ..start.window_choice import NO_LENGTH
from ..state.state import State
from .chance import response_is_unclear
from .diagnosis import NO_EVENTS

Doubt = tuple[str, Remedy | None]


def warnings_about(
    recording: Recording, state: State, start: Start | None, is_length_given: bool
) -> Iterator[Doubt]:
    """There is no `start` when the templates were not learned from these data."""
    problem = state.problem
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    is_searched = start is not None and problem.init is None
    may_choose = is_length_given and is_searched
    choose_length = Remedy("Choose the length", {"template_length": "auto"}) if may_choose else None
    background = "its baseline and noise alone" if problem.has_drift or state.is_coloured else "a constant"
    is_idle = not len(events) or _explains_nothing(state, events)
    # Mains hum is not quite an autoregression, and the difference gives events a little above chance.
    is_faint = is_idle or events["log_ratio"].mean() < 2 * _gain_by_chance(state, events)
    if is_faint and is_searched and (period := _oscillation(state)):
        yield (
            f"The trace oscillates, once in about {period} bins, and that was taken for noise. Are its "
            "cycles the events?",
            Remedy("Fit its cycles", {"template_length": period, "noise": "white"}),
        )
    if not len(events):
        yield f"{NO_EVENTS} The fit is no better than {background}.", choose_length
        return
    if not is_length_given and len(events) > 1 and any(note.startswith(NO_LENGTH) for note in problem.notes):
        yield (
            "No one length suits these events, so the template may be a piece of slower changes. If there "
            "were stimuli, cut trials around them.",
            None,
        )
    if start is not None and is_length_given and (needed := _length_needed(state, start)):
        name = "The template" if problem.n_templates == 1 else "A template"
        changes: dict[str, object] = {"template_length": needed} | (
            {} if problem.init is None else {"init": None}
        )
        yield (
            f"{name} is cut off by its window. Try a template length of {needed} bins.",
            Remedy("Lengthen it", changes),
        )
    if start is not None and not is_length_given and outgrows_longest_window(state):
        yield "The template is cut off by the longest window that is chosen unasked. Use wider bins.", None
    if problem.cap is not None and np.bincount(events["trial"]).max() >= problem.cap:
        remedy = Remedy("Lift the cap", {"sparsity": "auto"})
        yield f"Sparsity is at its cap of {problem.cap} a trial, so there may be more events.", remedy
    elif count := _events_left(state, events):
        in_this_window = {} if is_length_given else {"template_length": problem.length}
        more = Remedy("Add a template", {"n_templates": problem.n_templates + 1, **in_this_window})
        may_add = is_searched and state.active.all() and problem.n_templates < MOST_AUTO_TEMPLATES
        yield (
            f"About {count} clear events are left unexplained. They may have another shape or sign.",
            more if may_add else None,
        )
    if start is not None and not is_idle and _is_one_bin_wide(state, events):
        yield "The template is one bin wide, so its events may only be outliers of the noise.", None
    if start is not None and not is_idle and _is_change_of_level(state, events):
        yield (
            "The events are flat and lie end to end, so they may only be a change of level.",
            None,
        )
    if is_idle:
        yield f"The fit is no better than {background}: its events explain next to nothing.", choose_length
    elif start is not None and response_is_unclear(recording, problem, start):
        yield "There is no clear response: the data at these times are much like those at random times.", None
    elif (
        len(events) == 1
        and start is not None
        and problem.onsets is None
        and len(problem.data.row_of_trial) == 1
    ):
        yield "There is just one event, so the template is that event, and may never repeat.", None


def _is_one_bin_wide(state: State, events: Records) -> bool:
    problem = state.problem
    if problem.data.likelihood.for_counts or problem.data.n_channels > 1 or problem.onsets is not None:
        return False
    peaks = (state.templates[np.unique(events["template"])] ** 2).max(axis=(1, 2))
    return bool((peaks > 1 - 2 * CUT_OFF_SHARE).all())


def _is_change_of_level(state: State, events: Records) -> bool:
    gaps = gaps_between(events)
    if state.problem.onsets is not None or not len(gaps):
        return False
    return bool(np.median(gaps) <= state.problem.length) and is_flat(state)


def _oscillation(state: State) -> int:
    data = state.problem.data
    if not state.is_coloured or data.n_channels > 1 or state.problem.onsets is not None:
        return 0
    period = period_of_oscillation(data.by_trial(data.values).ravel())
    return period if period <= min(data.n_bins // 2, MAX_TEMPLATE_LENGTH) else 0


def _length_needed(state: State, start: Start) -> int:
    """It is a matter of the data and not of the prior, so the fits from one start share the answer."""
    if state.problem.init is not None:
        return length_if_cut_off(state.problem, state.templates, state.active, start.coloured)
    if "length" not in start.findings:
        start.findings["length"] = length_if_cut_off(
            state.problem, start.templates, start.active, start.coloured
        )
    return start.findings["length"]


def _events_left(state: State, events: Records) -> int:
    """How many things stand out in a trace away from its events, if that is a notable number."""
    problem = state.problem
    data = problem.data
    if data.likelihood.for_counts or data.is_mostly_zero or problem.onsets is not None:
        return 0
    weights = data.weights.astype(float)
    for c in np.unique(events["template"]):
        first, last = extent_of(state.templates[c], FAINT_END)
        weights[
            :, (events["onset"][events["template"] == c, None] + np.arange(first - 2, last + 3)).ravel()
        ] = 0
    residual = data.by_trial(data.values - state.raw_grid.eta)
    count = count_standing_out(residual, data.by_trial(weights), problem.length, CLEAR_Z)
    if problem.least_peak:
        # The crowd of small things is left on purpose.
        is_large = (np.abs(residual) * (data.by_trial(weights) > 0) > problem.least_peak).any(axis=1)
        count = min(count, int(np.count_nonzero(np.diff(np.flatnonzero(is_large), prepend=-9) > 3)))
    return count if count >= max(FEW_OUTLIERS, NOTABLE_LEFT * len(events)) else 0


def _gain_by_chance(state: State, events: Records) -> float:
    """Each event was free to pick its place, so noise alone would gain about the log of the choices."""
    problem = state.problem
    return 1.0 if problem.onsets is not None else float(np.log(problem.data.n_onsets / len(events)) + 1)


def _explains_nothing(state: State, events: Records) -> bool:
    problem = state.problem
    data = problem.data
    by_chance = _gain_by_chance(state, events)
    if events["log_ratio"].mean() < by_chance:
        return not problem.is_one_response or events["log_ratio"].sum() < by_chance * len(events) / 2
    if data.likelihood.for_counts:
        return False
    explained = (events["amplitude"] ** 2).sum() * data.usual_weight.mean()
    variance = (state.dispersion / state.background.colour.unpredicted) @ data.n_observed
    return bool(explained < LEAST_EXPLAINED * variance)
