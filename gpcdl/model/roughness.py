"""Noise that is larger under events: what is left of their variation once its smooth part is fitted."""

import numpy as np

from ..core.arrays import Floats
from .constants import EVIDENCE_NEEDED, MOST_VARIATION

_CHOICES = np.geomspace(1e-4, MOST_VARIATION, 13)
# Below this, no κ would change the noise by more than a twentieth.
LEAST_POWER = 0.05 / MOST_VARIATION


def learn_roughness(squares: Floats, powers: Floats) -> float:
    """κ in E[squares] = 1 + κ × powers, by maximum likelihood, or 0 without evidence."""
    matters = powers > LEAST_POWER
    # Single precision is ample, and there can be a million samples.
    variances = 1 + np.outer(_CHOICES.astype(np.float32), powers[matters].astype(np.float32))
    gains = 0.5 * ((1 - 1 / variances) @ squares[matters].astype(np.float32) - np.log(variances).sum(axis=1))
    return float(_CHOICES[gains.argmax()]) if gains.max() > EVIDENCE_NEEDED else 0.0
