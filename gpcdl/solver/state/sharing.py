"""Which trials have the same events."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.recording import Recording, trial_columns
from ...core.settings import Settings
from ...model.likelihoods import Likelihood
from ...model.sharing import trials_differ
from .given import onsets_by_trial

_DIFFER = (
    "The trials have events at different times, so each was given its own. "
    "Set shared_codes=True to fit their average."
)


class Sharing(NamedTuple):
    """Trials in the same row have the same events. Under `is_shared`, other trials would have them too."""

    row_of_trial: Ints
    is_shared: bool
    notes: tuple[str, ...] = ()


def share_codes(recording: Recording, values: Floats, likelihood: Likelihood, settings: Settings) -> Sharing:
    """`values` is (J, M, N)."""
    n_trials = recording.n_trials
    apart = Sharing(np.arange(n_trials), False)
    together = Sharing(np.zeros(n_trials, np.int64), n_trials > 1)
    if settings.group_by is not None:
        if settings.shared_codes is False:
            raise InputError("group_by shares events within each condition. Drop it, or shared_codes=False.")
        conditions = np.unique(labels_of(recording, settings.group_by), return_inverse=True)[1]
        together = Sharing(conditions.astype(np.int64), True)
    is_asked = settings.shared_codes is True or settings.group_by is not None
    if _onsets_differ(settings, together.row_of_trial):
        if is_asked:
            raise InputError(
                "The onsets differ between trials, so the codes cannot be shared. Drop one of them."
            )
        return apart
    if is_asked or n_trials == 1:
        return together
    if settings.shared_codes is False or not likelihood.for_counts:
        return apart
    if settings.onsets is None and trials_differ(values, int(settings.template_length)):
        return apart._replace(notes=(_DIFFER,))
    return together


def labels_of(recording: Recording, column: str) -> list[str]:
    """Each trial's condition, as text, so that a missing label is a condition too."""
    columns = trial_columns(recording)
    if column not in columns:
        raise InputError(
            f"group_by is {column!r}, but the trials have no such column. They have {', '.join(columns)}."
        )
    return [str(label).removesuffix(".0") for label in columns[column].tolist()]


def _onsets_differ(settings: Settings, row_of_trial: Ints) -> bool:
    by_trial = onsets_by_trial(settings)
    if not by_trial:
        return False
    if len(by_trial) != len(row_of_trial):
        raise InputError(
            f"onsets has {len(by_trial)} lists, but there are {len(row_of_trial)} trials. "
            "Give one list for each trial, or one list for all."
        )
    return len(set(zip(row_of_trial, by_trial, strict=True))) > len(set(row_of_trial))
