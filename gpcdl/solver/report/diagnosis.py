"""What a user should know about a fit, in plain sentences."""

import numpy as np

from ...core.arrays import Bools
from ...core.recording import Recording
from ...core.settings import Settings
from ..state.state import State

NO_EVENTS = "No events were found: nothing in the data stands out from the noise."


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
    if (
        problem.has_departures
        and state.background.drift is not None
        and np.abs(state.background.drift.knots).max() > 0.05
    ):
        notes.append(
            "The conditions differ in more than size, so each departs smoothly from the shared templates."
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
    if (
        state.event_prior is not None
        and state.event_prior.gaps.evidence
        and problem.settings.min_gap == "auto"
    ):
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
