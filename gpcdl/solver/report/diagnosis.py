"""What a user should know about a fit, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.recording import Recording
from ...core.settings import MAX_TEMPLATE_LENGTH, Settings
from ...solution import Remedy
from ..state.state import State

NO_EVENTS = "No events were found: nothing in the data stands out from the noise."
# A template is cut off when an end is still this high, against its peak.
_HIGH_END = 0.3


def notes_on(recording: Recording, settings: Settings, state: State, used: Bools) -> tuple[str, ...]:
    problem = state.problem
    notes = [*recording.notes, *state.problem.notes]
    if settings.likelihood == "auto":
        notes.append(f"The likelihood was chosen from the data: {problem.data.likelihood.name}.")
    if state.is_coloured and settings.noise == "auto":
        notes.append("The noise is not white, so its colour was estimated and allowed for.")
    if problem.has_drift and settings.baseline == "auto":
        notes.append(
            "The level between events moves, so it was let drift. Set baseline='constant' to hold it."
        )
    if state.variation.any() or state.background.roughness:
        share = 100 * (state.variation.sum(axis=1).max() + state.background.roughness)
        notes.append(
            f"Events differ from their template by about {max(share, 1):.0f}% of their energy, which was "
            f"allowed for. Set variation='off' to keep them rigid."
        )
    if problem.least_peak:
        size = f"{problem.least_peak * problem.data.scale:.3g} {recording.unit or ''}".strip()
        notes.append(
            f"The large events are alike in size, so those that peak below {size} were counted as noise. "
            f"Set sizes='any' to list them too."
        )
    if state.event_prior is not None and state.event_prior.gaps.evidence:
        notes.append(
            f"The events {state.event_prior.gaps.habit}, which was allowed for. Set min_gap to fix their "
            f"spacing."
        )
    if not used.any():
        notes.append(NO_EVENTS)
    if len(used) > 1 and not used.all():
        names = ", ".join(str(index + 1) for index in np.flatnonzero(~used))
        notes.append(f"Of the {len(used)} templates, counting from 1, these are unused: {names}.")
    return tuple(notes)


def warnings_about(state: State, sd: Floats) -> Iterator[tuple[str, Remedy | None]]:
    problem = state.problem
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    if not len(events):
        yield f"{NO_EVENTS} The fit is no better than a constant.", None
        return
    longer = min(2 * problem.length, problem.data.n_bins, MAX_TEMPLATE_LENGTH)
    for c in np.unique(events["template"]):
        size = np.abs(state.templates[c])
        if ((size - 2 * sd[c])[:, [0, -1]] > _HIGH_END * size.max()).any():
            name = "The template" if len(sd) == 1 else f"Template {c + 1}"
            remedy = Remedy("Lengthen it", {"template_length": longer}) if longer > problem.length else None
            yield f"{name} is cut off by its window. Try a larger template length.", remedy
    cap = state.problem.cap
    if cap is not None and np.bincount(events["trial"]).max() >= cap:
        remedy = Remedy("Lift the cap", {"sparsity": "auto"})
        yield f"Sparsity is at its cap of {cap} a trial, so there may be more events.", remedy
    # Each event was free to pick its place, so noise alone would gain about the log of the choices.
    by_chance = (
        1.0 if state.problem.onsets is not None else np.log(state.problem.data.n_onsets / len(events)) + 1
    )
    if events["log_ratio"].mean() < by_chance:
        yield "The fit is no better than a constant: its events gain no more than noise would.", None
