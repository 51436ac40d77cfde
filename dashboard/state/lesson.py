"""The tour's steps, on the simulated whisker raster. A test holds each to what its words say."""

from collections.abc import Mapping
from typing import NamedTuple


class Step(NamedTuple):
    title: str
    words: str
    settings: Mapping[str, object]
    trials: int


_RIGHT = {"lengthscale": 16, "variance": 0.01}
_SOME, _FEW, _ALL = 20, 8, 50

STEPS = (
    Step(
        "Overfitted",
        "With a tiny lengthscale the gain is near 1 at every frequency, "
        "so under the dashed envelope the template keeps all its noise.",
        {"lengthscale": 0.1, "variance": 0.1},
        _SOME,
    ),
    Step(
        "Right",
        "Now the PSD meets the noise level where the signal does. "
        "The template follows the truth, and the held-out score is higher.",
        _RIGHT,
        _SOME,
    ),
    Step(
        "Over-smoothed",
        "A long lengthscale closes the gain on the signal too. The dip between the peaks fills in, "
        "and the score falls.",
        {"lengthscale": 200, "variance": 0.01},
        _SOME,
    ),
    Step(
        "Fewer trials",
        f"Back at the right prior, with {_FEW} trials. "
        "The noise level is higher, so the gain closes sooner and the band is wider.",
        _RIGHT,
        _FEW,
    ),
    Step(
        "More trials",
        f"With all {_ALL} trials and the same prior, the noise level drops and the gain opens: "
        "the data take over.",
        _RIGHT,
        _ALL,
    ),
)
