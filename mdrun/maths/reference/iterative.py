"""The optimum of a problem of any size, by our own descents, within a budget of time."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.oracles import working_set
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.reference import descents
from mdrun.maths.reference.best import SHARP, Best
from mdrun.maths.reference.certificate import Minorant
from mdrun.maths.reference.surrogates import Surrogate
from mdrun.support.arrays import Matrix, Vector

MOST_NEWTON_COLUMNS = 1500
# Relative errors: the aim, and one from which a large problem gets only a few more points.
_IF_SMOOTH, _WITH_KINKS = (SHARP, 1e-9), (1e-6, 2e-5)
_LARGE = 1_000_000
_PATIENCE = 60  # Points in which the error has to fall by a tenth, or more if it took more so far.


@dataclass(frozen=True)
class Budget:
    seconds: float = math.inf
    progress: Callable[[float], None] = lambda fraction: None


def solve(surrogate: Surrogate, best: Best, budget: Budget, polishes: bool = False) -> bool:
    """Whether it ended in time, at its aim or by stalling. A polish takes gradient steps only."""
    began, first_error, least, last_gain = time.monotonic(), 0.0, math.inf, 0
    budget.progress(0.0)
    search = _Search(surrogate, best, polishes)
    aim, fair = _IF_SMOOTH if surrogate.is_exact else _WITH_KINKS
    is_large, last = surrogate.entries > _LARGE, math.inf
    for number, _ in enumerate(search.points()):
        if is_large and best.within(fair):
            last = min(last, 1.2 * number + 2)
        if best.within(aim) or number >= last:
            break
        if best.error < 0.9 * least:
            least, last_gain = best.error, number
        elif number > max(last_gain + _PATIENCE, 3 * last_gain):
            break
        if (spent := (time.monotonic() - began) / budget.seconds) >= 1:
            return False
        first_error, goal = (
            first_error or best.error,
            aim * abs(best.value) + 1e-15 * best.at_center,
        )
        if 0 < goal < best.error < first_error < math.inf:
            spent = max(spent, math.log(first_error / best.error) / math.log(first_error / goal))
        budget.progress(spent)
    return True


class _Search:
    def __init__(self, surrogate: Surrogate, best: Best, polishes: bool) -> None:
        self.surrogate, self._best, self._x = surrogate, best, best.start
        self._problem = problem = best.problem
        penalty = problem.penalty
        self._h = (
            Regulariser() if penalty.is_level_on(problem.constraint) else penalty.nonsmooth_part
        )
        self._smooth, self._curvatures = penalty.smooth, penalty.curvatures(problem.dim)
        moments = surrogate.moments() + self._curvatures
        self._scales = np.where(moments > 0, moments, moments.max() or 1.0)
        # Gradient steps come first, for as long as about five Newton steps would take.
        hessian_in_passes = surrogate.hessian_in_passes()
        self._points_to_newton = 2.5 * hessian_in_passes / descents.STEPS_A_POINT
        if polishes or problem.dim > MOST_NEWTON_COLUMNS:
            self._points_to_newton = math.inf

    def points(self) -> Iterator[None]:
        """Offers one point after another."""
        while True:
            for x in self._descent():
                self._x = x
                has_settled = self._offer()
                yield
                if has_settled:
                    break
            if self.surrogate.is_exact:
                return
            self.surrogate.sharpen(self._x)

    def _descent(self) -> Iterator[Vector]:
        terms = self._problem.constraint, self._scales, self._h
        is_lasso = working_set.fits(self._h) and is_whole_space(self._problem.constraint)
        rows = self._problem.as_rows() if is_lasso else None
        if rows and rows.is_smooth and rows.row_weights is None:
            yield from descents.on_working_sets(self._f, self._x, rows)
        if self._points_to_newton >= 1:
            for number, x in enumerate(descents.accelerated(self._f, self._x, *terms), 1):
                yield x
                if number >= self._points_to_newton:
                    self._points_to_newton = 0
                    break
            else:
                return
        least, misses = math.inf, 0
        for x in descents.newton(self._f, self._hessian, self._x, *terms):
            yield x
            misses = 0 if self._height < least else misses + 1
            least = min(least, self._height)
            if misses > 2:  # It has come down to rounding, which gradient steps may still polish.
                break
        yield from descents.accelerated(self._f, self._x, *terms)

    def _offer(self) -> bool:
        """Whether the surrogate is now further from f than the point is from its minimum."""
        x, best = self._x, self._best
        tangent = Minorant(*self.surrogate.evaluate(x), x)
        loss = tangent.value if self.surrogate.is_exact else float(self._problem.values(x[None])[0])
        self._height = tangent.value + float(self._problem.penalty.values(x[None])[0])
        left = self._height - best.take(x, loss, tangent)
        return not self.surrogate.is_exact and left <= max(loss - tangent.value, 0.1 * best.error)

    def _f(self, x: Vector) -> tuple[float, Vector]:
        try:
            value, gradient = self.surrogate.evaluate(x)
        except RunError:  # A user's function need not be finite at a trial point.
            return math.inf, np.full(x.size, math.nan)
        if not (smooth := self._smooth):
            return value, gradient
        return value + float(smooth.values(x[None])[0]), gradient + smooth.subgradient(x)

    def _hessian(self, x: Vector) -> Matrix:
        return self.surrogate.hessian(x) + np.diag(self._curvatures)
