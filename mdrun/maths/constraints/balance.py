"""The point of a set of limits and sums that belongs to a dual point θ, for any separable map.

For Φ(x) = Σ φ(x_j), that point is x_j = (φ′)⁻¹(clip(θ_j − ν, φ′(lower_j), φ′(upper_j))). Each block
has one shift ν, which makes its sum right. The sum falls as ν rises, so a search finds it with no
sort: secant steps on the sum's logarithm, inside a bracket. That needs no second derivative, and
so serves a user's map as it does ours.
"""

import math
from collections.abc import Callable

import numpy as np

from mdrun.maths.kernels.abi import call
from mdrun.maths.kernels.stage import Alarm, Kernel, Stage, helper
from mdrun.maths.kernels.vector import largest, set_scaled, total
from mdrun.support.arrays import Indices, Matrix, Vector

Inverse = Callable[[Vector, Vector], Stage]  # A stage that writes (φ′)⁻¹ of one into the other.

_LOWER, _UPPER, _DUAL_LOWER, _DUAL_UPPER = range(4)  # The rows of the table of limits.
# The columns of a block's search: ν and its bracket, the latest move and miss, and two flags.
_SHIFT, _LOW, _HIGH, _MOVE, _MISS, _IS_SECANT, _IS_OPEN, _FIELDS = range(8)
_TOLERANCE = 2e-14  # Of a sum, relatively. It is about the rounding of a long one.
_FIRST_MOVE = 1e-4  # Of the largest θ. Such a move only measures the slope.
_GROWTH, _LONGEST_SECANT = 16.0, 1e4  # How many times the latest move the next may be.
_SLOW = 0.7  # A secant step that leaves this share of the miss is followed by a bisection.
_NEAR = 1e-6  # Moves of this share of ν need more digits than θ − ν has, so ν is taken into θ.
_MOST_PASSES = 5000  # Bisection crosses all of float64 in fewer.


def balancing(
    theta: Matrix, point: Matrix, edges: Matrix, ends: Indices, totals: Vector, inverse: Inverse
) -> Stage:
    """Write each run's point, and replace its θ by that point's own dual.

    The rows of `edges` are the lower and the upper limits, and φ′ at each. Block b runs from
    ends[b] to ends[b + 1]. Without `totals` there is one block, with no sum.
    """
    trial, found = np.zeros((2, point.shape[1]))
    floors = np.add.reduceat(edges[_LOWER], ends[:-1])
    sums = np.array([floors, totals if totals.size else [math.nan]])
    undo, searches = inverse(trial, found), np.zeros((floors.size, _FIELDS))
    stage = _balance(
        theta, point, edges, ends, sums, searches, undo.entry, undo.table, trial, found
    )
    stage.calls = [undo]
    return Alarm(stage, lambda: undo.error or RuntimeError()) if undo.may_fail else stage


@helper
def _write_clipped(out: Vector, values: Vector, shift: float, low: Vector, high: Vector) -> None:
    """A NaN stays one."""
    for j in range(out.size):
        value = values[j] - shift
        out[j] = low[j] if value < low[j] else high[j] if value > high[j] else value


@helper
def _move_shift(search: Vector, miss: float) -> None:
    """`miss` is above 0 if the sum at the present ν is too large."""
    shift, move = search[_SHIFT], search[_MOVE]
    search[_LOW if miss > 0.0 else _HIGH] = shift
    low, high = search[_LOW], search[_HIGH]
    step = miss * move / (search[_MISS] - miss)
    is_slow = search[_IS_SECANT] > 0.0 and abs(miss) > _SLOW * abs(search[_MISS])
    is_secant = low <= shift + step <= high and 0.0 < abs(step) < _LONGEST_SECANT * abs(move)
    if is_slow or not is_secant:
        is_bracketed = high - low < math.inf
        step = math.copysign((high - low) / 2 if is_bracketed else _GROWTH * move, miss)
    search[_IS_SECANT] = 1.0 if is_secant and not is_slow else 0.0
    search[_MOVE], search[_MISS] = step, miss


@helper
def _take_in(theta: Vector, search: Vector) -> bool:
    """Measure θ from the present ν. Whether that changed any entry."""
    shift, changes = search[_SHIFT], 0
    for j in range(theta.size):
        moved = theta[j] - shift
        changes += 1 if moved != theta[j] else 0
        theta[j] = moved
    search[_SHIFT], search[_LOW], search[_HIGH] = 0.0, search[_LOW] - shift, search[_HIGH] - shift
    return changes > 0


@Kernel
def _balance(
    t: int,
    duals: Matrix,
    point: Matrix,
    edges: Matrix,
    ends: Indices,
    sums: Matrix,
    searches: Matrix,
    entry: int,
    table: int,
    trial: Vector,
    found: Vector,
) -> bool:
    """All blocks search at once, as the inverse acts on whole vectors. Whether it failed."""
    low, high = edges[_DUAL_LOWER], edges[_DUAL_UPPER]
    for k in range(len(point)):
        theta = duals[k, : trial.size]
        _write_clipped(trial, theta, 0.0, low, high)
        for b in range(len(searches)):
            search, size = searches[b], abs(largest(theta[ends[b] : ends[b + 1]])) or 1.0
            search[_SHIFT], search[_LOW], search[_HIGH] = 0.0, -math.inf, math.inf
            search[_MOVE], search[_MISS] = _FIRST_MOVE * size, math.nan
            search[_IS_SECANT], search[_IS_OPEN] = 0.0, 1.0
        for _ in range(_MOST_PASSES):
            if call(entry, table, t):
                return True
            is_any_open = False
            for b in range(len(searches)):
                search, first, last = searches[b], ends[b], ends[b + 1]
                floor, wanted = sums[0, b], sums[1, b]
                mass = total(found[first:last]) if search[_IS_OPEN] else wanted
                is_open = abs(mass - wanted) > _TOLERANCE * (abs(wanted) + abs(floor))
                if is_open:
                    _move_shift(search, math.log(max(mass - floor, 0.0) / (wanted - floor)))
                    if abs(search[_MOVE]) <= _NEAR * abs(search[_SHIFT]):
                        is_open = _take_in(theta[first:last], search)
                search[_IS_OPEN] = 1.0 if is_open else 0.0
                if is_open:
                    search[_SHIFT], is_any_open = search[_SHIFT] + search[_MOVE], True
                    _write_clipped(
                        trial[first:last], theta[first:], search[_SHIFT], low[first:], high[first:]
                    )
            if not is_any_open:
                break
        set_scaled(theta, 1.0, trial)
        _write_clipped(point[k], found, 0.0, edges[_LOWER], edges[_UPPER])
    return False
