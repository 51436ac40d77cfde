"""The likelihoods, a file each, and the choice among them."""

import numpy as np

from ...core.arrays import Floats
from ...core.counts import is_counts
from ...core.errors import InputError
from .base import CountLikelihood, Likelihood
from .binomial import Bernoulli, Binomial
from .gaussian import Gaussian
from .poisson import Poisson

__all__ = ["LIKELIHOODS", "CountLikelihood", "Likelihood", "choose_likelihood", "likelihood_named"]

_KINDS: tuple[type[Likelihood], ...] = (Gaussian, Bernoulli, Binomial, Poisson)
LIKELIHOODS = {kind.name: kind for kind in _KINDS}


def likelihood_named(name: str, n_draws: int | None = None) -> Likelihood:
    if name not in LIKELIHOODS:
        raise InputError(f"likelihood must be one of {', '.join(LIKELIHOODS)}, not {name!r}.")
    return LIKELIHOODS[name](n_draws)


def choose_likelihood(values: Floats, name: str, n_draws: int | None) -> Likelihood:
    """The named likelihood, checked against the data, or under "auto" the one that suits them."""
    if name == "auto" and n_draws is None:
        if not is_counts(values):
            return Gaussian()
        return Bernoulli() if np.fmax.reduce(values, axis=None) <= 1 else Poisson()
    likelihood = Binomial(n_draws) if name == "auto" else likelihood_named(name, n_draws)
    likelihood.check(values)
    return likelihood
