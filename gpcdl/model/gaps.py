"""How the gaps between events depart from those of a steady rate: bursts, a refractory period, or a rhythm.

The events are a renewal process, whose hazard is constant within each of some ranges of the gap.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .constants import EVIDENCE_NEEDED, FEW_OUTLIERS, STEADY_RHYTHM


class Gaps(NamedTuple):
    """`log_odds[d]` is the log density of a gap of d bins over that at a steady rate. The last holds on.

    `evidence` is what the gaps that were seen gain by it, in nats.
    """

    log_odds: Floats
    evidence: float

    @staticmethod
    def steady() -> "Gaps":
        return Gaps(np.zeros(1), 0.0)

    @property
    def habit(self) -> str:
        shorter_half = self.log_odds[1 : len(self.log_odds) // 4 + 2]
        return "come in bursts" if np.exp(shorter_half).mean() > 1 else "keep their distance"


def learn_gaps(gaps: Ints, rate: float, longest: int) -> Gaps:
    """A range's hazard is `rate` times a factor with an exponential prior, which is integrated out."""
    from scipy.special import gammaln

    if len(gaps) < 2:
        return Gaps.steady()
    edges = _edges(longest)
    # The ranges below the shortest gap are all empty, and tell more as one.
    edges = np.append(0, edges[edges > min(gaps.min(), longest) / np.sqrt(2)])
    low, usual, high = np.sort(gaps)[[len(gaps) // 4, len(gaps) // 2, 3 * len(gaps) // 4]].tolist()
    if len(gaps) >= FEW_OUTLIERS and high - low < STEADY_RHYTHM * usual and high + 2 < longest:
        # A rhythm gets ranges of its own, which then help to time each event.
        spreads = (high - low + 1) * np.array([-3, -1, 1, 3])
        edges = np.union1d(edges, np.clip(np.round(usual + 0.5 + spreads), 0, longest).astype(np.int64))
    at_gap = np.bincount(np.minimum(gaps, longest), minlength=longest + 1)
    waiting = at_gap[::-1].cumsum()[::-1]
    seen = np.add.reduceat(at_gap, edges)
    expected = rate * np.add.reduceat(waiting, edges)
    expected[-1] = rate * np.maximum(gaps - longest + 1, 0).sum()
    evidence = float((gammaln(seen + 1) - (seen + 1) * np.log1p(expected) + expected).sum()) - EVIDENCE_NEEDED
    if evidence <= 0:
        return Gaps.steady()
    factors = np.repeat((seen + 1) / (expected + 1), np.diff(edges, append=longest + 1))
    # Time spent at the last hazard is the same wherever an event falls, so it is measured from that.
    return Gaps(np.log(factors) - rate * np.cumsum(factors - factors[-1]), evidence)


@lru_cache(maxsize=8)
def _edges(longest: int) -> Ints:
    """Ranges that grow by half an octave."""
    return np.unique(np.geomspace(1, longest, 2 * longest.bit_length()).round().astype(np.int64))
