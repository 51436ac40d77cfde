"""The likelihoods, a file each, and the choice among them."""

from ...core.arrays import Floats
from ...core.counts import is_counts
from ...core.errors import InputError
from ...core.settings import offer_likelihoods
from .base import CountLikelihood, Likelihood, Tally
from .binomial import Bernoulli, Binomial
from .gaussian import Gaussian
from .negative_binomial import NegativeBinomial
from .poisson import Poisson

__all__ = ["LIKELIHOODS", "CountLikelihood", "Likelihood", "Tally", "choose_likelihood", "likelihood_named"]

# For counts, "auto" takes the first that is called for.
_KINDS: tuple[type[Likelihood], ...] = (Gaussian, Bernoulli, Binomial, NegativeBinomial, Poisson)
LIKELIHOODS = {kind.name: kind for kind in _KINDS}
offer_likelihoods({kind.name: kind.suits for kind in _KINDS})


def likelihood_named(name: str, n_draws: int | None = None) -> Likelihood:
    if name not in LIKELIHOODS:
        raise InputError(f"likelihood must be one of {', '.join(LIKELIHOODS)}, not {name!r}.")
    return LIKELIHOODS[name](n_draws)


def choose_likelihood(values: Floats, name: str, n_draws: int | None, unit: str = "") -> Likelihood:
    """The named likelihood, checked against the data, or under "auto" the one that suits them.

    Whole numbers in a `unit` of measurement are a coarse trace, and not counts.
    """
    if name == "auto" and n_draws is None:
        is_measured = unit and not any(word in unit.lower() for word in ("spike", "count", "event"))
        if is_measured or not is_counts(values):
            return Gaussian()
        return next(kind for kind in _KINDS if kind.is_called_for(values))()
    likelihood = Binomial(n_draws) if name == "auto" else likelihood_named(name, n_draws)
    likelihood.check(values)
    return likelihood
