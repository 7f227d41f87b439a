"""The entropy's step, w ∝ w exp(−η g), scaled to sum to the radius."""

import math

import numpy as np

from mdrun.maths.kernels.scalar import exp, larger, rebased
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.team import Split, column_shares
from mdrun.maths.kernels.vector import BLOCK, largest, scale, total
from mdrun.support.arrays import Matrix, Vector

_SAFE_EXPONENT = 20.0


def stages(
    weights: Matrix, dual: Matrix, direction: Matrix, eta: Vector, radius: float
) -> list[Stage]:
    """`dual` holds the logarithms of the weights, less a constant, and last that constant."""
    if len(spans := column_shares(weights)) == 1:
        return [_reweight(weights, dual, direction, eta, radius)]
    w, log_w, g = weights[0], dual[0], direction[0]
    found, factor = np.zeros((2, len(spans))), np.ones(1)
    parts = [
        _reweight_part(w[s], log_w[s], g[s], eta, log_w[-1:], found, i) for i, s in enumerate(spans)
    ]
    scalings = [_scale_part(w[span], factor) for span in spans]
    return [Split(parts), _join(w, log_w, found, radius, factor), Split(scalings)]


@helper
def _unscaled(
    w: Vector, log_w: Vector, g: Vector, rate: float, shift: float
) -> tuple[float, float]:
    """The largest new logarithm, and the sum of the new weights."""
    top, mass = -math.inf, 0.0
    for first in range(0, w.size, BLOCK):
        some, logs, slopes, part = w[first : first + BLOCK], log_w[first:], g[first:], 0.0
        for j in range(some.size):
            logs[j] = rebased(logs[j], -shift, -rate * slopes[j])
            top = larger(top, logs[j])
            some[j] = exp(logs[j])
            part += some[j]
        mass += part
    return top, mass


@helper
def _factor(w: Vector, log_w: Vector, top: float, mass: float, radius: float) -> float:
    if not abs(top) < _SAFE_EXPONENT:  # A long step: measure from the top, and do it again.
        for j in range(w.size):
            log_w[j] -= top
            w[j] = exp(log_w[j])
        mass = total(w)
    log_w[-1] = math.log(radius / mass)
    return radius / mass


@Kernel
def _reweight(
    t: int, weights: Matrix, dual: Matrix, direction: Matrix, eta: Vector, radius: float
) -> None:
    for k in range(len(weights)):
        top, mass = _unscaled(weights[k], dual[k], direction[k], eta[k], dual[k, -1])
        scale(weights[k], _factor(weights[k], dual[k], top, mass, radius))


@Kernel
def _reweight_part(
    t: int, w: Vector, log_w: Vector, g: Vector, eta: Vector, shift: Vector, found: Matrix, i: int
) -> None:
    found[0, i], found[1, i] = _unscaled(w, log_w, g, eta[0], shift[0])


@Kernel
def _join(t: int, w: Vector, log_w: Vector, found: Matrix, radius: float, factor: Vector) -> None:
    factor[0] = _factor(w, log_w, largest(found[0]), total(found[1]), radius)


@Kernel
def _scale_part(t: int, w: Vector, factor: Vector) -> None:
    scale(w, factor[0])
