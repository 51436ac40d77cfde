"""Whether chance alone would give a response like the one at the known onsets."""

import numpy as np

from ...core.data import by_channel
from ...core.recording import Recording
from ...model.constants import CLEAR_CHANCE, FEW_OUTLIERS, LOCKED_EVIDENCE
from ...model.reliability import chance_of_agreement
from ..start.start import Start
from ..state.left_out import without
from ..state.problem import Problem


def response_is_unclear(recording: Recording, problem: Problem, start: Start) -> bool:
    """It is a matter of the data and not of the prior, so the fits from one start share the answer."""
    # Responses of several shapes or of either sign may cancel.
    if problem.onsets is None or problem.n_templates > 1 or not problem.is_positive:
        return False
    if "unclear" not in start.findings:
        start.findings["unclear"] = _is_unclear(recording, problem, start)
    return bool(start.findings["unclear"])


def _is_unclear(recording: Recording, problem: Problem, start: Start) -> bool:
    assert problem.onsets is not None
    rows = problem.data.row_of_trial
    trials, events = np.nonzero(rows[:, None] == problem.onsets[:, 0])
    if len(trials) < FEW_OUTLIERS:
        return start.evidence < LOCKED_EVIDENCE
    values = without(by_channel(recording), problem.left_out)
    groups = rows[trials] * problem.shared
    chance = chance_of_agreement(values, trials, problem.onsets[events, 1], groups, problem.length)
    return chance > CLEAR_CHANCE
