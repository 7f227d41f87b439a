"""Backtracking: shorten a step until f lies under its model, and start longer the next time."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from mdrun.arrays import Matrix, Vector
from mdrun.errors import RunError
from mdrun.maths.kernels.program import Number
from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.methods.vocabulary import Recorder
from mdrun.maths.problems.probe import Probe

_EPSILON = sys.float_info.epsilon
_SHORTEST, _LONGEST = 1e-150, 1e100


class LineSearch:
    def __init__(self, run: Recorder) -> None:
        self._run, self._next, self._passed = run, run.number(run.eta.values), run.number()

    @contextmanager
    def trials(self) -> Iterator[Number]:
        """The block runs for each trial step, until its `test` passes."""
        with self._run.until(self._passed):
            self._run.eta_t.set(self._next)
            yield self._run.eta_t

    def test(self, here: Probe, there: Probe, allowance: Number) -> None:
        """f(there) ≤ f(here) + <∇f(here), there − here> + allowance"""
        old, new = ((each.point, each.gradient, each.value) for each in (here, there))
        outcome = self._next.values, self._passed.values
        judge = _judge(*old, *new, allowance.values, self._run.mirror.alpha, *outcome)
        judge.error = RunError(
            f"The line search found no step above {_SHORTEST:g} that passes its test. The function "
            "must be finite, convex and smooth on the set, and its gradient right."
        )
        self._run.add(judge)


@Kernel
def _judge(
    t: int,
    x: Matrix,
    g: Matrix,
    f: Vector,
    new_x: Matrix,
    new_g: Matrix,
    new_f: Vector,
    allowance: Vector,
    alpha: float,
    eta: Vector,
    passed: Vector,
) -> bool:
    """Sets the next trial. Whether the search has failed."""
    linear, bend, terms, move, size, slope = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for j in range(x.shape[1]):
        delta = new_x[0, j] - x[0, j]
        linear += g[0, j] * delta
        bend += (new_g[0, j] - g[0, j]) * delta
        terms += abs(g[0, j] * x[0, j])
        move, size = larger(move, abs(delta)), larger(size, abs(x[0, j]))
        slope = larger(slope, abs(g[0, j]))
    # By convexity the bend is at least the excess, and it is still sharp where values are rounding.
    excess = bend
    if allowance[0] > 64 * _EPSILON * (abs(f[0]) + abs(new_f[0]) + terms):
        excess = min(bend, new_f[0] - f[0] - linear)
    if not abs(bend + f[0] + new_f[0] + allowance[0]) < math.inf:
        passed[0], factor = 0.0, 0.1
    elif move <= 4 * _EPSILON * size + 1e-140:  # Converged, or else the step is far too short.
        passed[0], factor = 1.0, 4.0 if 0.0 < eta[0] * slope < alpha * size else 1.0
    elif excess <= allowance[0]:
        passed[0] = 1.0
        factor = max(0.5 * allowance[0] / excess, 1.15) if 8 * excess > allowance[0] else 4.0
    else:  # Without the 0.8, a point at the set's edge would meet the next test with a tie.
        passed[0], factor = 0.0, min(max(0.8 * allowance[0] / excess, 0.1), 0.5)
    eta[0] = min(eta[0] * factor, _LONGEST)
    return bool(eta[0] < _SHORTEST)
