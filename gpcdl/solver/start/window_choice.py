"""What template_length="auto" and n_templates="auto" come to. Each is worked out once for a recording."""

import threading
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.data import by_channel
from ...core.recording import Recording
from ...core.settings import Settings
from ...model.constants import EVIDENCE_NEEDED, FEWEST_REPEATS, LOCKED_EVIDENCE, MOST_AUTO_TEMPLATES
from ...model.sharing import trials_differ
from ..state.problem import Problem, make_problem
from .length import Repeating, find_length, longest_window
from .locked import Locked, find_evoked, find_locked, find_train
from .start import IRRELEVANT, start_for

NO_LENGTH = "No template length stood out"
_LOCKED = (
    "One response, locked to the trial, was chosen over repeating events, which explain no more. "
    "Give template_length to look for those."
)
_DEFAULT_LENGTH = 50
_MOST_KEPT = 8


class Choice(NamedTuple):
    """The settings that stand in for "auto", and what the user is told of them."""

    settings: dict[str, object]
    notes: tuple[str, ...] = ()


_kept: weakref.WeakKeyDictionary[Recording, dict[tuple[object, ...], Choice]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def choose_window(recording: Recording, settings: Settings) -> Choice:
    if "auto" not in (settings.template_length, settings.n_templates):
        return Choice({})
    if settings.init is not None:
        return _from_init(recording, settings)
    length = Choice({})
    if settings.template_length == "auto":
        length = _remembered(_choose_length, recording, settings)
    settings = settings.replace(**length.settings)
    count = _choose_count(recording, settings) if settings.n_templates == "auto" else Choice({})
    return Choice(length.settings | count.settings, length.notes + count.notes)


def _from_init(recording: Recording, settings: Settings) -> Choice:
    given = np.array(settings.init)
    count = max(given.size // (given.shape[-1] * recording.n_channels), 1)
    sizes = {"template_length": given.shape[-1], "n_templates": count}
    return Choice({name: size for name, size in sizes.items() if getattr(settings, name) == "auto"})


def _remembered(
    choose: Callable[[Recording, Settings], Choice], recording: Recording, settings: Settings
) -> Choice:
    relevant = [value for name, value in settings.as_dict().items() if name not in IRRELEVANT]
    key = (
        *relevant,
        _is_timing_open(settings),
        len(settings.kernel) if isinstance(settings.kernel, tuple) else 0,
    )
    with _lock:
        choices = _kept.setdefault(recording, {})
        choice = choices.get(key)
    if choice is None:
        choice = choose(recording, settings)
        with _lock:
            choices[key] = choice
            if len(choices) > _MOST_KEPT:
                del choices[next(iter(choices))]
    return choice


def _is_timing_open(settings: Settings) -> bool:
    return settings.onsets is None and settings.sparsity == "auto" and settings.timing == "soft"


def _choose_length(recording: Recording, settings: Settings) -> Choice:
    problem, sharing = _short_problem(recording, settings)
    for_counts = problem.data.likelihood.for_counts
    is_aligned = (recording.n_trials > 1 or settings.n_draws is not None) and _is_timing_open(settings)
    may_lock = is_aligned and not (for_counts and not problem.shared and recording.n_trials > 1)
    train = find_train(problem, may_be_brief=False) if may_lock and for_counts else None
    repeating = find_length(problem, period=0 if train is None else train.length)
    to_beat = EVIDENCE_NEEDED if repeating is None else repeating.gain
    if train is not None and train.gain <= to_beat:
        train = find_train(problem, may_be_brief=True)
    if train is not None and train.gain > to_beat:
        note = (
            f"{len(train.onsets)} responses at a steady beat of {train.length} bins were chosen over freely "
            "timed events, which explain no more. Give template_length to look for those."
        )
        return Choice(sharing | _settings_for(train, settings), (note,))
    locked = find_locked(problem) if may_lock else None
    if train is not None and locked is not None and train.gain < locked.gain:
        # The beat is a detail of something else.
        repeating = find_length(problem)
    if locked is not None and _is_chosen(locked, repeating, problem):
        return Choice(sharing | _settings_for(locked, settings), (_LOCKED,))
    if may_lock and not for_counts and (evoked := _evoked(recording, settings, problem, repeating)):
        return evoked
    may_drift = settings.baseline == "auto" and not problem.shared and settings.onsets is None
    if repeating is not None and repeating.endless and may_drift and problem.data.n_channels == 1:
        sharing = sharing | {"baseline": "drift"}
        repeating = find_length(replace(problem, has_drift=True), repeating.length // 8)
        repeating = None if repeating is None or repeating.endless else repeating
    if repeating is None:
        length = min(_DEFAULT_LENGTH, longest_window(problem))
        return Choice(sharing | {"template_length": length}, (f"{NO_LENGTH}, so it is {length} bins.",))
    note = f"The template length was chosen from the data: {repeating.length} bins."
    if locked is not None:
        note += " Repeating events explain more than one response locked to the trial would."
    return Choice(sharing | {"template_length": repeating.length}, (note,))


def _evoked(
    recording: Recording, settings: Settings, problem: Problem, repeating: Repeating | None
) -> Choice | None:
    """A response in the average of traces, if that explains more than the `repeating` events."""
    if recording.n_trials == 1 or problem.data.is_mostly_zero:
        return None
    evoked = find_evoked(problem, by_channel(recording))
    if evoked.gain <= (LOCKED_EVIDENCE if repeating is None else max(repeating.gain, LOCKED_EVIDENCE)):
        return None
    chosen = _settings_for(evoked, settings)
    notes = (_LOCKED,)
    if settings.shared_codes == "auto" and evoked.gain < EVIDENCE_NEEDED * recording.n_trials:
        note = (
            "It is too faint in single trials, so they share one size. Set shared_codes=False to part them."
        )
        return Choice(chosen | {"shared_codes": True}, (*notes, note))
    return Choice(chosen, notes)


def _settings_for(locked: Locked, settings: Settings) -> dict[str, object]:
    count: dict[str, object] = {"n_templates": 1} if settings.n_templates == "auto" else {}
    return {"template_length": locked.length, "onsets": locked.onsets} | count


def _is_chosen(locked: Locked, repeating: Repeating | None, problem: Problem) -> bool:
    if repeating is None:
        # However weak, the trials' common rate is what a raster has to show.
        return problem.data.likelihood.for_counts or locked.gain > LOCKED_EVIDENCE
    if repeating.keeps_rhythm:
        return locked.gain > repeating.gain
    # A few shared events are a response with several parts, which one template holds better.
    is_few = problem.data.n_trials == 1 and (repeating.per_trial < FEWEST_REPEATS or repeating.endless)
    return is_few or locked.gain + EVIDENCE_NEEDED > repeating.gain


def _short_problem(recording: Recording, settings: Settings) -> tuple[Problem, dict[str, object]]:
    """The task with a window that fits anywhere. Whether trials differ is judged at every length."""
    count = min(MOST_AUTO_TEMPLATES, 3) if settings.n_templates == "auto" else settings.n_templates
    plain = settings.replace(
        template_length=2, n_templates=count, lengthscale="auto", variance="auto", added=None
    )
    if settings.group_by is not None and settings.onsets is None:
        # The conditions share the window, so it is judged on them all together.
        plain = plain.replace(group_by=None, shared_codes=True)
    problem = make_problem(recording, plain)
    is_open = settings.shared_codes == "auto" and settings.group_by is None and settings.onsets is None
    if not is_open or not problem.data.likelihood.for_counts or recording.n_trials == 1:
        return problem, {}
    lengths = [length for length in (18, 54, 162, 486) if length <= recording.n_bins // 2]
    sharing: dict[str, object] = {
        "shared_codes": not any(trials_differ(by_channel(recording), length) for length in lengths)
    }
    return make_problem(recording, plain.replace(**sharing)), sharing


def _choose_count(recording: Recording, settings: Settings) -> Choice:
    """With known onsets there is no search to tell, so it is one."""
    count = 1
    if settings.onsets is None:
        most = settings.replace(
            n_templates=MOST_AUTO_TEMPLATES, lengthscale="auto", variance="auto", added=None
        )
        count = max(int(start_for(recording, make_problem(recording, most)).active.sum()), 1)
    return Choice({"n_templates": count}, (f"The number of templates was chosen from the data: {count}.",))
