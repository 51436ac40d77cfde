"""Numba's options, and the arithmetic that the inner loops share.

The C library's exp and log stop a loop from being vectorised, so these are polynomials, good to 1e-12.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from ..model.likelihoods import GAUSSIAN, POISSON

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "cache": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # A call passes every array of every tuple field by field, which costs more than most callees do.
    "forceinline": True,
}
_LEAF_OPTIONS: dict[str, Any] = _OPTIONS | {"_nrt": False}
_INLINE_OPTIONS: dict[str, Any] = _LEAF_OPTIONS | {"no_cpython_wrapper": True}
# A literal 0 has a type of its own, for which each function that it reached would be compiled again.
ZERO: Any = np.int64(0)
_LOG_2 = 0.6931471805599453


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate."""
    return cast(_Function, njit(**_OPTIONS)(function))


def leaf(function: _Function) -> _Function:
    """Compile one that allocates nothing, and so need not count references to its arrays."""
    return cast(_Function, njit(**_LEAF_OPTIONS)(function))


def inline(function: _Function) -> _Function:
    """Compile a leaf that only compiled code calls."""
    return cast(_Function, njit(**_INLINE_OPTIONS)(function))


class Grid(NamedTuple):
    """The data as the loops see them: (M, T) arrays, with the trials end to end along T.

    `weights` is the number of draws behind each of the `values`, and 0 where nothing was observed. `eta` is
    the linear predictor. In trial j, onsets run from `first` to `last`, plus j × `stride`.
    """

    values: Any
    weights: Any
    eta: Any
    precision: Any
    level: Any
    family: int
    stride: int
    first: int
    last: int


def _reinterpretation(source: Any, target: Any) -> Callable[[Any], Any]:
    def declare(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast(Callable[[Any], Any], intrinsic(declare))


_bits_of = _reinterpretation(types.float64, types.int64)
_float_from = _reinterpretation(types.int64, types.float64)


@leaf
def exp(x: float) -> float:
    x = min(max(x, -200.0), 60.0)
    twos = np.floor(x / _LOG_2 + 0.5)
    r = x - twos * _LOG_2
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r / 3628800)))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    result: float = series * _float_from((np.int64(np.int32(twos)) + 1023) << 52)
    return result


@leaf
def log(x: float) -> float:
    bits = _bits_of(x)
    twos = (bits - 0x3FE6A09E667F3BCD) >> 52  # The bits of √½, so that the mantissa lies around 1.
    mantissa = _float_from(bits - (twos << 52))
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q / 13)))))
    result: float = 2 * s * series + np.int32(twos) * _LOG_2
    return result


@leaf
def response(family: int, y: float, eta: float) -> tuple[float, float, float]:
    """One draw's log-likelihood up to a constant, its slope in η, and minus its curvature."""
    if family == GAUSSIAN:
        return -0.5 * (y - eta) ** 2, y - eta, 1.0
    odds = exp(eta)
    if family == POISSON:
        return y * eta - odds, y - odds, odds
    miss = 1 / (1 + odds)
    return y * min(eta, 60.0) - log(1 + odds), y - odds * miss, odds * miss * miss


@inline
def correlate(signal: Any, taps: Any, out: Any) -> None:
    """out[t] += Σ taps[k] signal[t + k]. Eight taps a pass spare most of the traffic to `out`."""
    whole = len(taps) - len(taps) % 8
    for k in range(0, whole, 8):
        x, h = signal[k:], taps[k:]
        h0, h1, h2, h3, h4, h5, h6, h7 = h[0], h[1], h[2], h[3], h[4], h[5], h[6], h[7]
        for t in range(len(out)):
            near = h0 * x[t] + h1 * x[t + 1] + h2 * x[t + 2] + h3 * x[t + 3]
            out[t] += near + h4 * x[t + 4] + h5 * x[t + 5] + h6 * x[t + 6] + h7 * x[t + 7]
    for k in range(whole, len(taps)):
        x, tap = signal[k:], taps[k]
        for t in range(len(out)):
            out[t] += tap * x[t]


@inline
def correlate_pair(signal: Any, taps: Any, other_taps: Any, out: Any, other_out: Any) -> None:
    """Two correlations of one signal. Loading it is the bottleneck, so this is nearly twice as fast."""
    whole = len(taps) - len(taps) % 10
    for k in range(0, whole, 10):
        x, g, h = signal[k:], taps[k:], other_taps[k:]
        g0, g1, g2, g3, g4, g5, g6, g7, g8, g9 = g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7], g[8], g[9]
        h0, h1, h2, h3, h4, h5, h6, h7, h8, h9 = h[0], h[1], h[2], h[3], h[4], h[5], h[6], h[7], h[8], h[9]
        for t in range(len(out)):
            x0, x1, x2, x3, x4 = x[t], x[t + 1], x[t + 2], x[t + 3], x[t + 4]
            x5, x6, x7, x8, x9 = x[t + 5], x[t + 6], x[t + 7], x[t + 8], x[t + 9]
            first = out[t] + g0 * x0 + g1 * x1 + g2 * x2 + g3 * x3 + g4 * x4
            second = other_out[t] + h0 * x0 + h1 * x1 + h2 * x2 + h3 * x3 + h4 * x4
            out[t] = first + g5 * x5 + g6 * x6 + g7 * x7 + g8 * x8 + g9 * x9
            other_out[t] = second + h5 * x5 + h6 * x6 + h7 * x7 + h8 * x8 + h9 * x9
    correlate(signal[whole:], taps[whole:], out)
    correlate(signal[whole:], other_taps[whole:], other_out)


@inline
def fill(array: Any, value: float) -> None:
    for t in range(len(array)):
        array[t] = value


@inline
def add_atom(eta: Any, onset: int, atom: Any, amplitude: float) -> None:
    for m in range(len(atom)):
        row, shape = eta[m, onset:], atom[m]
        for k in range(len(shape)):
            row[k] += amplitude * shape[k]
