"""The paper's automatic sparsity: the fewest events that leave a trial as quiet as its baseline period."""

import numpy as np

from ..core.arrays import Floats, Ints
from .codes import Records
from .pursuit import rank_in_trial
from .state import State

# The allowance is an estimate. Taken at face value, it would cost half the trials a real event.
_STANDARD_ERRORS = 2.0


def events_needed(state: State, picks: Records) -> Ints:
    """How many of the pursuit's `picks` each trial needs. `state.eta` must hold the baseline alone."""
    data, grid = state.problem.data, state.grid
    period = slice(*state.problem.settings.baseline)
    seen = data.by_trial(grid.weights) > 0
    deviance = data.by_trial(grid.weights * grid.precision[:, None] * _half_deviance(state))
    quiet = deviance[..., period][seen[..., period]]
    if len(quiet) < 2:
        return np.full(data.n_trials, data.n_bins)
    n_seen = seen.sum(axis=(1, 2))
    error = quiet.std() * np.sqrt(n_seen + n_seen**2 / len(quiet))
    excess = deviance.sum(axis=(1, 2)) - (n_seen * quiet.mean() - _STANDARD_ERRORS * error)
    picks = picks.take(np.lexsort((rank_in_trial(picks), picks["trial"])))
    earlier = np.cumsum(picks["gain"]) - picks["gain"]
    earlier -= earlier[np.searchsorted(picks["trial"], picks["trial"])]
    is_needed = earlier < excess[picks["trial"]]
    needed = np.bincount(picks["trial"][is_needed], minlength=data.n_trials)
    # Where the picks run out first, the rule sets no limit.
    return np.where(needed < np.bincount(picks["trial"], minlength=data.n_trials), needed, data.n_bins)


def _half_deviance(state: State) -> Floats:
    from scipy.special import rel_entr

    likelihood, y = state.problem.data.likelihood, state.background.values
    mean = likelihood.mean(state.eta) / likelihood.draws
    if likelihood.is_gaussian:
        return 0.5 * (y - mean) ** 2
    rest = mean - y if likelihood.name == "poisson" else rel_entr(1 - y, np.maximum(1 - mean, 1e-15))
    return np.asarray(rel_entr(y, mean) + rest)
