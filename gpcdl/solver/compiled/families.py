"""Each likelihood as the compiled loops see it: one row of `response_at`."""

from ...model.likelihoods.base import Row
from .arithmetic import exp, log
from .jit import leaf

_GAUSSIAN = int(Row.GAUSSIAN)
_LOGISTIC = int(Row.LOGISTIC)
_POISSON = int(Row.POISSON)
_NEGATIVE_BINOMIAL = int(Row.NEGATIVE_BINOMIAL)


@leaf
def response_at(row: int, y: float, eta: float, odds: float, excess: float) -> tuple[float, float, float]:
    """Eq. 1 for one draw, without c(y, φ) and φ; its slope in η; and the information that it holds on η.

    `odds` is e^η, and `excess` the variance beyond the likelihood's own, for those that allow any.
    """
    if row == _GAUSSIAN:
        return -0.5 * (y - eta) ** 2, y - eta, 1.0
    if row == _POISSON:
        return y * eta - odds, y - odds, odds
    if row == _LOGISTIC:
        miss = 1 / (1 + odds)
        return y * min(eta, 60.0) - log(1 + odds), y - odds * miss, odds * miss * miss
    if row == _NEGATIVE_BINOMIAL:
        damping = 1 / (1 + excess * odds)
        return y * min(eta, 60.0) + (y + 1 / excess) * log(damping), (y - odds) * damping, odds * damping
    # Every likelihood names a row, and a test tries each against SciPy.
    return 0.0, 0.0, 0.0


@leaf
def response(row: int, y: float, eta: float, excess: float) -> tuple[float, float, float]:
    return response_at(row, y, eta, exp(eta), excess)
