"""The options of `read`, as a dict that can be passed to it."""

from collections.abc import Sequence
from typing import TypeAlias, TypedDict

from numpy.typing import ArrayLike

Selection: TypeAlias = str | int | Sequence[str | int]


class ReadOptions(TypedDict, total=False):
    select: Selection
    bin_width: float
    time_unit: str | float
    align: str | ArrayLike
    window: Sequence[float]
    trial_length: float
    crop: Sequence[float]
    layout: str
