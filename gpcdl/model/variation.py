"""How single events depart from their template.

An event of amplitude a is a (h + Σ x u), where each direction u is a small change of the template's timing or
width, and each x is Gaussian about 0. So an event's departure grows with its own size, and lies only under
it.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .constants import EVIDENCE_NEEDED, MOST_VARIATION, STRETCH_REACH
from .noise import Colour

DIRECTIONS = ("shift", "stretch", "sharpness", "tail", "uneven stretch", "long tail")
_VARIANCES = np.geomspace(1e-5, MOST_VARIATION, 24)


class Directions(NamedTuple):
    """(C, R, M, K) as recorded, and as they are once whitened."""

    raw: Floats
    whitened: Floats


def directions_for(templates: Floats, colour: Colour, precision: Floats) -> Directions:
    """Against the noise, each is as large as its template, and orthogonal to it and to the others."""
    lags = np.arange(templates.shape[-1])
    power = (templates**2).sum(axis=1, keepdims=True)
    offsets = lags - (power @ lags)[..., None]
    width = np.sqrt((power * offsets**2).sum(axis=-1, keepdims=True)) + 1
    time = np.tanh(offsets / (STRETCH_REACH * width))
    slope = np.gradient(templates, axis=-1)
    changes = [slope, time * slope, np.gradient(slope, axis=-1), time * templates, time**2 * slope]
    raw = np.stack([templates, *changes, time**2 * templates], axis=1)
    whitened = colour.whiten(raw)
    flat = (whitened * np.sqrt(precision)[:, None]).reshape(*raw.shape[:2], -1)
    gram = flat @ flat.swapaxes(1, 2)
    # The ridge makes a direction fade away when the earlier ones hold it all.
    factor = np.linalg.cholesky(gram + np.eye(len(gram[0])) * (1e-6 * gram + 1e-12 * gram[:, :1, :1]))
    mixing = (np.linalg.inv(factor) * factor[:, :1, :1])[:, 1:]
    return Directions(*(np.einsum("crs,csmk->crmk", mixing, array) for array in (raw, whitened)))


def learn_variation(slopes: Floats, informations: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of x in each direction, by marginal likelihood. Both are 0 without evidence.

    `slopes` and `informations` (events, R) are each event's log-likelihood in x, expanded about 0.
    """
    # Events come last, where NumPy is quickest.
    slopes, informations = slopes.T.copy(), informations.T.copy()
    damping = 1 / (1 + _VARIANCES[:, None, None] * informations)
    means = (damping * slopes) @ weights / ((damping * informations) @ weights + 1e-12)
    about_mean = slopes - informations * means[..., None]
    at_mean = means * (slopes @ weights - 0.5 * means * (informations @ weights))
    spread = _VARIANCES[:, None] * ((about_mean**2 * damping) @ weights)
    gains = at_mean + 0.5 * (spread + np.log(damping) @ weights)
    best = gains.argmax(axis=0), np.arange(len(slopes))
    is_needed = gains[best] - gains[0] > EVIDENCE_NEEDED
    return means[best] * is_needed, _VARIANCES[best[0]] * is_needed
