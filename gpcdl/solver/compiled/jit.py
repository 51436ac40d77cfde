"""Numba's options, as decorators."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.cpu import CPUTargetOptions

from .linking import LinkedOnly

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_OPTIONS: dict[str, object] = {
    "cache": True,
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # A call passes every array of every tuple field by field, which costs more than most callees do.
    "forceinline": True,
}
# Numba has no public way to turn reference counting off. Without this one the loops are slower, but right.
_UNCOUNTED: dict[str, object] = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
_ONLY_LINKED: dict[str, object] = {"no_cpython_wrapper": True, "pipeline_class": LinkedOnly, "cache": False}
# A literal 0 has a type of its own, for which each function that it reached would be compiled again.
ZERO = cast(int, np.int64(0))


def compiled(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Compile a function that may allocate."""
    return _compile(function, _OPTIONS)


def leaf(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Compile one that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _OPTIONS | _UNCOUNTED)


def inline(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Compile a leaf that only compiled code calls."""
    return _compile(function, _OPTIONS | _UNCOUNTED | _ONLY_LINKED)


def outlined(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Like `inline`, for one so large that compiling a copy for each call would take too long."""
    return _compile(function, _OPTIONS | _UNCOUNTED | _ONLY_LINKED | {"forceinline": False})


def _compile(
    function: Callable[_Parameters, _Result], options: dict[str, object]
) -> Callable[_Parameters, _Result]:
    jit: Callable[..., Callable[[object], Callable[_Parameters, _Result]]] = njit
    try:
        return jit(**options)(function)
    except RuntimeError:
        # No folder for the cache can be written, so each process compiles for itself.
        return jit(**options | {"cache": False})(function)
