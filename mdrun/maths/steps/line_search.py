"""Backtracking: shorten a step until f lies under its model, and start longer the next time."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.kernels.program import Number
from mdrun.maths.kernels.stage import Alarm, Kernel
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, Vector

_EPSILON = sys.float_info.epsilon
_ROUNDING = 64 * _EPSILON  # Of a function's value, relative to the terms that it adds up.
_SHORTEST, _LONGEST = 1e-150, 1e100  # Within these, η² and its sums stay inside float64.
# After a failure η shrinks to this share of the step that would just have passed. With the whole
# of it, a point at the set's edge would next meet a tie.
_SAFETY = 0.8
_MOST_SHRINKING, _LEAST_SHRINKING = 0.1, 0.5
# After a pass η grows to half of the step that would just pass, within these factors.
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 4.0
# A step's length, in widths of the set. Below the first it may gain nothing just for being short,
# and beyond the second it ends at the same corner however long it is.
_TOO_SHORT, _LONG_ENOUGH = 1e-3, 1e8


class LineSearch:
    """Records the stages of a search. The step that it finds becomes the run's η_t."""

    def __init__(self, run: Recorder) -> None:
        self._recorder, self._next, self._passed = run, run.number(run.eta.values), run.number()
        is_bounded = run.geometry.constraint.bounded
        radius = run.geometry.squared_radius(run.plan.start) if is_bounded else math.inf
        self._squared_radius = max(radius, 0.0)

    @contextmanager
    def trials(self) -> Iterator[Number]:
        """The block runs for each trial step, until its `test` passes."""
        with self._recorder.until(self._passed):
            self._recorder.eta_t.set(self._next)
            yield self._recorder.eta_t

    def begin_again(self) -> None:
        """Make the base step the next trial."""
        self._next.set(self._recorder.eta)

    def test(self, here: Probe, there: Probe, allowance: Number, by_values: bool = True) -> None:
        """f(there) ≤ f(here) + <∇f(here), there − here> + allowance

        Without `by_values`, it is <g(there) − g(here), there − here> ≤ allowance, for any field g.
        """
        run, squared_norm = self._recorder, np.zeros(1)
        old, new = (
            (each.point, each.gradient, each.value, each.nonsmooth_part) for each in (here, there)
        )
        # About the length of a dual step ηg that crosses the whole set.
        across = math.sqrt(run.geometry.alpha * self._squared_radius)
        outcome = self._next.values, self._passed.values
        test = _judge(*old, *new, allowance.values, squared_norm, across, by_values, *outcome)
        judge = Alarm(test, lambda: _failure(here.rejections or there.rejections))
        run.add(*run.geometry.norm.squared_dual_stages(here.gradient, squared_norm), judge)


def _failure(rejections: list[str]) -> RunError:
    return RunError(
        f"The line search found no step above {_SHORTEST:g} that passes its test. The function "
        "must be finite at the start, convex and smooth, and its gradient right."
        + "".join(f" A trial failed because: {each}" for each in rejections)
    )


@Kernel
def _judge(
    t: int,
    x: Matrix,
    g: Matrix,
    f: Vector,
    h: Vector,
    new_x: Matrix,
    new_g: Matrix,
    new_f: Vector,
    new_h: Vector,
    allowance: Vector,
    squared_norm: Vector,
    across: float,
    by_values: bool,
    eta: Vector,
    passed: Vector,
) -> bool:
    """Test the trial from x to new_x, and set the next η. Returns whether the search has failed.

    g and f are the gradient and the value at a point. f includes the penalty's kinks h, and g
    leaves them out. The excess is how far the smooth part at new_x lies above its tangent at x.
    """
    linear, bend, terms = new_h[0] - h[0], 0.0, abs(f[0]) + abs(new_f[0])
    for j in range(x.shape[1]):
        delta = new_x[0, j] - x[0, j]
        linear += g[0, j] * delta
        bend += (new_g[0, j] - g[0, j]) * delta
        terms += abs(g[0, j] * x[0, j])
    room, rounding = allowance[0], _ROUNDING * terms
    # By convexity the bend is at least the excess, and it is still sharp where values are rounding.
    excess = min(bend, new_f[0] - f[0] - linear) if by_values and room > rounding else bend
    excess -= _ROUNDING * rounding  # The bend of a move that is itself rounding.
    length = eta[0] * math.sqrt(squared_norm[0])
    is_idle = by_values and -linear <= rounding and not 0.0 < length < _TOO_SHORT * across
    if not abs(bend + terms + room) < math.inf:
        passed[0], factor = 0.0, _MOST_SHRINKING
    elif excess > room > 0.0:
        passed[0], factor = (
            0.0,
            min(max(_SAFETY * room / excess, _MOST_SHRINKING), _LEAST_SHRINKING),
        )
    elif is_idle or length > _LONG_ENOUGH * across:
        passed[0], factor = 1.0, 1.0  # A longer step would gain nothing.
    else:
        passed[0], factor = 1.0, room / (2 * excess) if min(excess, room) > 0.0 else _MOST_GROWTH
        factor = min(max(factor, _LEAST_GROWTH), _MOST_GROWTH)
    eta[0] = min(eta[0] * factor, _LONGEST)
    return bool(eta[0] < _SHORTEST)
