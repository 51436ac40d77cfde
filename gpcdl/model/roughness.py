"""Noise that is larger under events: what is left of their variation once its smooth part is fitted."""

import numpy as np

from ..core.arrays import Floats
from .constants import EVIDENCE_NEEDED, MOST_VARIATION

_CHOICES = np.geomspace(1e-4, MOST_VARIATION, 13)


def learn_roughness(squares: Floats, powers: Floats) -> float:
    """κ in E[squares] = 1 + κ × powers, by maximum likelihood, or 0 without evidence."""
    matters = powers * MOST_VARIATION > 0.05
    variances = 1 + _CHOICES[:, None] * powers[matters]
    gains = 0.5 * (squares[matters] * (1 - 1 / variances) - np.log(variances)).sum(axis=1)
    return float(_CHOICES[gains.argmax()]) if gains.max() > EVIDENCE_NEEDED else 0.0
