"""The structural choices under "auto". They are made once, for a recording and all the folds cut from it.

A fold has less data, and holes. Left to choose for itself, it could be scored as another model.
"""

import weakref
from dataclasses import replace
from typing import NamedTuple

from ..core.recording import Recording
from ..core.settings import Settings
from .start.rhythm import gap_in_rhythm
from .start.start import Start, start_for
from .start.window_choice import choose_window
from .state.problem import Problem, make_problem

_STRUCTURAL = ("likelihood", "shared_codes", "noise", "baseline", "sizes")
# These name trials by their number in the whole, whose folds have its stretches left out already.
_FOR_FOLDS = {"leave_out": None, "rejected": None, "added": None, "artefacts": "keep"}

_wholes: weakref.WeakKeyDictionary[Recording, Recording] = weakref.WeakKeyDictionary()


class Beginning(NamedTuple):
    """`choices` holds what each structural "auto" came to."""

    problem: Problem
    start: Start
    choices: dict[str, object]


def posed(recording: Recording, settings: Settings) -> tuple[Problem, dict[str, object]]:
    """The problem, once the window is chosen, and what that choice was."""
    if (whole := _wholes.get(recording)) is not None:
        folded = for_folds(whole, settings)
        return make_problem(recording, folded), choose_window(whole, settings).settings
    window = choose_window(recording, settings)
    problem = make_problem(recording, settings.replace(**window.settings))
    return replace(problem, notes=problem.notes + window.notes), window.settings


def begin(recording: Recording, settings: Settings) -> Beginning:
    problem, window = posed(recording, settings)
    start = start_for(recording, problem)
    if problem.is_soft:
        drifts = start.drifts and problem.settings.baseline == "auto" and not problem.shared
        least_peak = start.least_peak if problem.cap is None else 0.0
        problem = replace(problem, has_drift=problem.has_drift or drifts, least_peak=least_peak)
        problem = problem if start.level is None else replace(problem, level=start.level)
    if gap := gap_in_rhythm(problem, start.period):
        note = f"The events keep a rhythm, so they were held {gap} bins apart. Set min_gap to change that."
        settings_with_gap = problem.settings.replace(min_gap=gap)
        problem = replace(problem, settings=settings_with_gap, notes=(*problem.notes, note))
        window = window | {"min_gap": gap}
    chosen = {
        "sizes": "alike" if problem.least_peak else "any",
        "likelihood": problem.data.likelihood.name,
        "shared_codes": problem.shared,
        "noise": "coloured" if start.coloured else "white",
        "baseline": "drift" if problem.has_drift else "constant",
    }
    return Beginning(problem, start, {name: chosen[name] for name in _open_choices(settings)} | window)


def for_folds(whole: Recording, settings: Settings) -> Settings:
    """The settings that fit a part of `whole` with the model that `settings` give to all of it."""
    is_open = _open_choices(settings) or "auto" in (settings.template_length, settings.n_templates)
    choices = begin(whole, settings).choices if is_open else {}
    return settings.replace(**choices | _FOR_FOLDS)


def mark_as_fold(part: Recording, whole: Recording) -> Recording:
    """From now on, a fit of `part` takes its structure from `whole`."""
    _wholes[part] = whole
    return part


def _open_choices(settings: Settings) -> list[str]:
    return [name for name in _STRUCTURAL if getattr(settings, name) == "auto"]
