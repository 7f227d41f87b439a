"""Scalar functions that, unlike their namesakes in libm, let a loop around them vectorise."""

import math
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mdrun.maths.kernels.stage import helper

_DOUBLE = ir.DoubleType()
# Reordering would undo the exact argument reductions below.
_in_order = partial(helper, fastmath={"contract"})


@intrinsic
def larger(typing_context: Any, a: Any, b: Any) -> Any:
    """max(a, b), undefined for NaN. A NaN still shows in the sums that accompany each use."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [_DOUBLE], kind)
        return builder.call(maximum, args, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def _power_of_two(typing_context: Any, biased_exponent: Any) -> Any:
    """The float whose exponent field is the low bits of the argument's mantissa."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        return builder.bitcast(builder.shl(builder.bitcast(args[0], word), word(52)), _DOUBLE)

    return types.float64(types.float64), generate


# Below this, exp returns 0. It leaves a factor of 1e-47 before products turn into slow denormals.
EXP_FLOOR = -600.0
_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693359375  # 355/512: its product with any exponent is exact.
_LN2_LOW = -2.1219444005469058e-4
# Adding this rounds to an integer, and leaves that integer plus the bias in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
_EXP_EVEN = tuple(1 / math.factorial(n) for n in range(12, 1, -2))
_EXP_ODD = tuple(1 / math.factorial(n) for n in range(13, 2, -2))


@_in_order
def _polynomial(x: float, even: tuple[float, ...], odd: tuple[float, ...]) -> float:
    """Two short chains in x² run side by side. LLVM does not unroll one long one."""
    square, low, high = x * x, even[0], odd[0]
    for i in range(1, len(even)):
        low, high = low * square + even[i], high * square + odd[i]
    return low + x * high


@_in_order
def exp(x: float) -> float:
    """e^x for x ≤ 709, as 2^n e^r with |r| ≤ log(2)/2."""
    rounded = x * _LOG2_E + _ROUNDER
    n = rounded - _ROUNDER
    r = (x - n * _LN2_HIGH) - n * _LN2_LOW
    series = 1.0 + (r + r * r * _polynomial(r, _EXP_EVEN, _EXP_ODD))
    return 0.0 if x < EXP_FLOOR else series * _power_of_two(rounded)


_ATANH_EVEN = tuple(2 / n for n in range(31, 2, -4))
_ATANH_ODD = tuple(2 / n for n in range(33, 4, -4))


@_in_order
def log1p(x: float) -> float:
    """log(1 + x) for x in [0, 1], as 2 atanh(x / (2 + x))."""
    s = x / (2.0 + x)
    square = s * s if s > 1e-9 else 0.0
    return s * (2.0 + square * _polynomial(square, _ATANH_EVEN, _ATANH_ODD))


@helper
def _split(x: float) -> tuple[float, float]:
    """n and m with x = 2^n m and m in [√½, √2), for a normal x above 0."""
    bits = np.float64(x).view(np.int64)
    n = (bits - 0x3FE6A09E667F3BCD) >> 52  # The bits of √½.
    # From 64 bits, the conversion to a float would not vectorise.
    return float(np.int32(n)), np.int64(bits - (n << 52)).view(np.float64)


@_in_order
def log(x: float) -> float:
    """log x for a finite x ≥ 0."""
    is_tiny = x < 1e-300
    n, m = _split(x * 2.0**200 if is_tiny else x)
    n -= 200.0 if is_tiny else 0.0
    s = (m - 1.0) / (m + 1.0)
    rest = s * (2.0 + s * s * _polynomial(s * s, _ATANH_EVEN, _ATANH_ODD))
    return n * _LN2_HIGH + (rest + n * _LN2_LOW) if x > 0.0 else x - math.inf


@helper
def sign(x: float) -> float:
    return (1.0 if x > 0.0 else 0.0) - (1.0 if x < 0.0 else 0.0)


@_in_order
def rebased(x: float, top: float, offset: float) -> float:
    """(x − top) + offset, in that order: a huge `top` would swallow the offset."""
    return (x - top) + offset
