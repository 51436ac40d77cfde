"""The options of `read`, as a dict that can be passed to it."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

from numpy.typing import ArrayLike

# A path, or an object of pandas, neo or pynapple, none of which is imported for its type.
Source: TypeAlias = str | os.PathLike[str] | object
Selection: TypeAlias = str | int | Sequence[str | int]
ColumnRoles: TypeAlias = Mapping[str, str] | Mapping[int, str] | Mapping[str | int, str]


class ReadOptions(TypedDict, total=False):
    select: Selection
    bin_width: float
    time_unit: str | float
    align: str | ArrayLike
    window: Sequence[float]
    trial_length: float
    crop: Sequence[float]
    layout: str
    columns: ColumnRoles
