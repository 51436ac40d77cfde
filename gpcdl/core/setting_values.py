"""The settings as keyword arguments, for editors to complete. A test keeps them equal to `Settings`."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

_Auto = Literal["auto"]


class PriorValues(TypedDict, total=False):
    kernel: str | ArrayLike
    nu: float
    lengthscale: _Auto | ArrayLike
    variance: _Auto | ArrayLike


class SettingValues(PriorValues, total=False):
    n_templates: _Auto | int
    template_length: _Auto | int
    likelihood: str
    n_draws: int | None
    envelope: str
    sparsity: _Auto | int
    shared_codes: _Auto | bool
    group_by: str | None
    onsets: ArrayLike | Sequence[ArrayLike] | None
    sign: str
    min_gap: _Auto | int
    baseline: str | float | tuple[int, int]
    noise: str
    dispersion: _Auto | ArrayLike
    variation: str
    sizes: str
    artefacts: str
    leave_out: ArrayLike | None
    rejected: ArrayLike | None
    added: ArrayLike | None
    timing: str
    init: ArrayLike | None
    max_iter: int
    tol: float
    seed: int
