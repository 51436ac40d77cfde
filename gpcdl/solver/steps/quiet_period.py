"""The paper's automatic sparsity: the fewest events that leave a trial as quiet as its baseline period."""

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ..compiled.pursuit import rank_in_trial
from ..compiled.sums import log_likelihoods
from ..state.state import State

# The allowance is an estimate. Taken at face value, it would cost half the trials a real event.
_STANDARD_ERRORS = 2.0


def events_needed(state: State, picks: Records) -> Ints:
    """How many of the pursuit's `picks` each trial needs. `state` has no events."""
    data = state.problem.data
    grid = state.grid
    period = state.problem.quiet_period
    seen = data.by_trial(grid.weights) > 0
    deviance = data.by_trial(grid.weights * grid.precision[:, None] * _half_deviance(state))
    quiet = deviance[..., period][seen[..., period]]
    if len(quiet) < 2:
        return np.full(data.n_trials, data.n_bins)
    n_seen = seen.sum(axis=(1, 2))
    error = quiet.std() * np.sqrt(n_seen + n_seen**2 / len(quiet))
    excess = deviance.sum(axis=(1, 2)) - (n_seen * quiet.mean() - _STANDARD_ERRORS * error)
    picks = picks.take(np.lexsort((rank_in_trial(picks), picks["trial"])))
    earlier = np.cumsum(picks["log_ratio"]) - picks["log_ratio"]
    earlier -= earlier[np.searchsorted(picks["trial"], picks["trial"])]
    is_needed = earlier < excess[picks["trial"]]
    needed = np.bincount(picks["trial"][is_needed], minlength=data.n_trials)
    # Where the picks run out first, the rule sets no limit.
    return np.where(needed < np.bincount(picks["trial"], minlength=data.n_trials), needed, data.n_bins)


def _half_deviance(state: State) -> Floats:
    """What each draw's log-likelihood lacks of the most that it could have."""
    grid = state.grid
    likelihood = state.problem.data.likelihood
    best = likelihood.link(likelihood.draws * grid.values)
    return log_likelihoods(grid._replace(eta=best)) - log_likelihoods(grid)
