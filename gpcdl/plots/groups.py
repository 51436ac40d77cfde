"""The conditions of one label, each with the colour that it keeps in every figure."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Ints
from ..core.recording import Recording
from ..evaluate.conditions import conditions_of
from .style import ordered_colours

# From Paul Tol's colour-blind-safe schemes, apart from the templates' own colours.
_FEW = ("#EE3377", "#009988", "#C9A227", "#7766DD", "#33BBEE", "#EE7733", "#999933", "#AA4499")


class Group(NamedTuple):
    name: str
    colour: str
    trials: Ints


def groups_of(recording: Recording, label: str) -> list[Group]:
    conditions = conditions_of(recording, label)
    return [
        Group(condition.name, colour, np.flatnonzero(condition.trials))
        for condition, colour in zip(conditions, _colours(len(conditions)), strict=True)
    ]


def _colours(count: int) -> list[str]:
    """Many conditions are mostly steps of one quantity, so they get a scale that runs in order."""
    return list(_FEW[:count]) if count <= len(_FEW) else ordered_colours(count)
