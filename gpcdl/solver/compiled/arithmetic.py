"""The arithmetic that the inner loops share.

The C library's exp and log stop a loop from being vectorised, so these are polynomials, good to 1e-12.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...core.arrays import Floats
from .jit import compiled, inline, leaf

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder, Value
    from numba.core.base import BaseContext

# The pursuit ranks in single precision, and the rest works in double.
Vector = NDArray[np.float32] | NDArray[np.float64]
_LOG_2 = 0.6931471805599453


def _reinterpretation(source: types.Type, target: types.Type) -> object:
    def declare(typing_context: object, value: types.Type) -> tuple[object, object]:
        def generate(
            context: "BaseContext", builder: "IRBuilder", signature: object, arguments: "list[Value]"
        ) -> object:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(declare)


_bits_of = cast(Callable[[float], int], _reinterpretation(types.float64, types.int64))
_float_from = cast(Callable[[np.int64 | int], float], _reinterpretation(types.int64, types.float64))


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


@inline
def correlate(signal: Vector, taps: Vector, out: Vector) -> None:
    """out[t] += Σ taps[k] signal[t + k]. Eight taps a pass spare most of the traffic to `out`."""
    whole = len(taps) - len(taps) % 8
    for k in range(0, whole, 8):
        x = signal[k:]
        h = taps[k:]
        h0, h1, h2, h3, h4, h5, h6, h7 = h[0], h[1], h[2], h[3], h[4], h[5], h[6], h[7]
        for t in range(len(out)):
            near = h0 * x[t] + h1 * x[t + 1] + h2 * x[t + 2] + h3 * x[t + 3]
            out[t] += near + h4 * x[t + 4] + h5 * x[t + 5] + h6 * x[t + 6] + h7 * x[t + 7]
    for k in range(whole, len(taps)):
        x = signal[k:]
        tap = taps[k]
        for t in range(len(out)):
            out[t] += tap * x[t]


@inline
def correlate_pair(signal: Vector, taps: Vector, other_taps: Vector, out: Vector, other_out: Vector) -> None:
    """Two correlations of one signal. Loading it is the bottleneck, so this is nearly twice as fast."""
    whole = len(taps) - len(taps) % 10
    for k in range(0, whole, 10):
        x = signal[k:]
        g = taps[k:]
        h = other_taps[k:]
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
def fill(array: Vector, value: float) -> None:
    for t in range(len(array)):
        array[t] = value


@inline
def add_shape(eta: Floats, onset: int, shape: Floats, amplitude: float) -> None:
    for m in range(len(shape)):
        row = eta[m, onset:]
        own = shape[m]
        for k in range(len(own)):
            row[k] += amplitude * own[k]


@compiled
def overlaps(first: Floats, second: Floats) -> Floats:
    """[c, d, K − 1 + lag] is the inner product of `first[c]` with `second[d]` placed `lag` bins later."""
    count, n_channels, length = first.shape
    result = np.zeros((count, count, 2 * length - 1))
    padded = np.zeros(3 * length)
    for c in range(count):
        for m in range(n_channels):
            for k in range(length):
                padded[length - 1 + k] = first[c, m, k]
            for d in range(count):
                correlate(padded, second[d, m], result[c, d])
    return result


@leaf
def filter_signal(signal: Floats, taps: Floats, out: Floats) -> None:
    """`correlate`, in pieces that stay in the cache."""
    for start in range(0, len(out), 2048):
        correlate(signal[start:], taps, out[start : start + 2048])
