"""How large one template's events are: a mixture of Gaussians, narrow or spanning decades, as they are."""

import numpy as np

from ..core.arrays import Floats
from .constants import (
    BIRTH_LOG_ODDS,
    IMAGINED_SPREAD,
    LEAST_SIZE_SPREAD,
    OUTLIER_SHARE,
    SIZE_GROUPS,
)

_Z = np.arange(2.0, 8.0, 0.05)
_LEAST_IN_GROUP = 5


def learn_sizes(weights: Floats, sizes: Floats, squares: Floats, least: float) -> Floats:
    """(3, groups + 1): each Gaussian's share, mean and variance. No mean is below `least`.

    Each event has a probability in `weights`, and its size's posterior mean and mean square.
    """
    if not weights.sum() > 0:
        weights, sizes, squares = np.array([[1e-9], [least], [least**2]])
    order = sizes.argsort()
    moments = np.zeros((3, len(order) + 1))
    moments[:, 1:] = np.array([weights, weights * sizes, weights * squares])[:, order].cumsum(axis=1)
    count = moments[0, -1]
    # A few events would each make a group of their own, so they are pooled.
    n_groups = SIZE_GROUPS if count >= SIZE_GROUPS * _LEAST_IN_GROUP else 1
    edges = np.arange(n_groups + 1) * (count / n_groups)
    totals = np.array([np.interp(edges, moments[0], row) for row in moments[1:]])
    means, mean_squares = (totals[:, 1:] - totals[:, :-1]) * (n_groups / count)
    variances = np.maximum(mean_squares - means**2, 0)
    means = np.maximum(means, least)
    variances = (count * variances + 2 * (IMAGINED_SPREAD * means) ** 2) / (count + 2)
    result = np.empty((3, SIZE_GROUPS + 1))
    result[0, :-1] = (1 - OUTLIER_SHARE) / SIZE_GROUPS
    result[1, :-1] = means
    result[2, :-1] = np.maximum(variances, (LEAST_SIZE_SPREAD * means) ** 2)
    typical = means.sum() / n_groups
    result[:, -1] = OUTLIER_SHARE, typical, max(2 * typical, sizes[order[-1]]) ** 2
    return result


def birth_threshold(log_rate: float, mixture: Floats, z_per_size: float) -> float:
    """The gain, in nats, from which a candidate has a chance of being an event."""
    shares, means, variances = mixture
    spreads = 1 + variances * z_per_size**2
    densities = np.exp(-0.5 * (_Z[:, None] - means * z_per_size) ** 2 / spreads) @ (shares / np.sqrt(spreads))
    has_chance = log_rate + 0.5 * _Z**2 + np.log(densities + 1e-300) > BIRTH_LOG_ODDS
    return float(0.5 * _Z[has_chance.argmax() if has_chance.any() else -1] ** 2)
