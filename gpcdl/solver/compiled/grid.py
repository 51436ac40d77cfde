"""The data and the templates, as the compiled loops take them."""

from typing import NamedTuple

from ...core.arrays import Bools, Floats, Ints, Singles


class Grid(NamedTuple):
    """(M, T) arrays, with the trials end to end along T.

    `weights` is the number of draws behind each of the `values`, and 0 where nothing was observed. `eta` is
    the linear predictor. `precision`, `level` and `excess` are (M,). `row` and `saturation` are the
    likelihood's, and `is_quadratic` says that its log is a parabola in η, so that one Newton step is exact.
    In trial j, onsets run from `first` to `last`, plus j × `stride`.
    """

    values: Floats
    weights: Singles
    eta: Floats
    precision: Floats
    level: Floats
    excess: Floats
    row: int
    saturation: float
    is_quadratic: bool
    stride: int
    first: int
    last: int


class Dictionary(NamedTuple):
    """`shapes` (C, M, K) are the templates as they appear in the grid, and `peak` their largest values.

    Only the `active` ones are used. Events of one template are at least `gap` bins apart. Events vary along
    the `directions` (C, R, M, K), with `variation` (C, R) as the variance. R is 0 where none does.
    """

    shapes: Floats
    peak: Floats
    active: Bools
    gap: Ints
    positive: bool
    directions: Floats
    variation: Floats
