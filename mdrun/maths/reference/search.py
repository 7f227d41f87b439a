"""The search for a reference point: closed form first, then a solver."""

import math
from dataclasses import dataclass
from functools import cached_property

from mdrun.arrays import Vector, is_sparse
from mdrun.maths.problems import objective
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.game import Game
from mdrun.maths.problems.protocols import LinearLosses
from mdrun.maths.problems.rows import HasRowForm, RowProblem
from mdrun.maths.reference import certificate, conic, polish

MOST_ENTRIES = 1_000_000
MOST_ROWS = 50_000
_SHARP = 1e-11
_GOOD_ENOUGH = 1e-7


@dataclass(frozen=True)
class Reference:
    """A feasible point, whose value is at most `error` above the minimum."""

    point: Vector
    value: float
    error: float
    is_local: bool  # The error is proven near the point only.


@dataclass(frozen=True)
class NoReference:
    reason: str


class _Best:
    """The best point and the best lower bound so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.point: Vector | None = None
        self.value, self.lower = math.inf, -math.inf
        self._strongest: certificate.Minorant | None = None

    @cached_property
    def at_center(self) -> float:
        """The scale of the objective's values."""
        center = self.problem.constraint.center(self.problem.dim)
        return abs(float(objective.values(self.problem, center[None])[0]))

    def offer(self, point: Vector, *minorants: certificate.Minorant) -> None:
        value = float(objective.values(self.problem, point[None])[0])
        if self.point is None or value <= self.value:
            self.point, self.value = point, value
        # A bound that is only local must be worked out again around a new best point.
        known = filter(
            None, [self._strongest, certificate.tangent(self.problem, point), *minorants]
        )
        bounds = [(each.lowest(self.problem, self.point), each) for each in known]
        self.lower, self._strongest = max(bounds, key=lambda pair: pair[0])

    def within(self, relative: float) -> bool:
        if self.point is None:
            return False
        excess = self.value - self.lower - relative * abs(self.value)
        return excess <= 0 or excess <= 1e-15 * self.at_center


def find_reference(problem: Problem, any_size: bool = False) -> Reference | NoReference:
    best = _Best(problem)
    if (guess := problem.minimizer()) is not None:
        best.offer(guess)
    too_large = NoReference(
        f"the reference solver is skipped above {MOST_ENTRIES:,} entries or {MOST_ROWS:,} "
        "rows (reference=solve runs it anyway)"
    )
    if isinstance(problem, Game):
        if not any_size and problem.replies * problem.dim > MOST_ENTRIES:
            return too_large
        _solve_game(problem, best)
    elif not (isinstance(problem, LinearLosses) or best.within(_SHARP)) and (
        rows := in_rows(problem)
    ):
        if any_size or _is_small(rows):
            _solve(rows, best)
        elif not best.within(_GOOD_ENOUGH):
            return too_large
    if best.point is None:
        return NoReference("no reference solver takes this problem on this set")
    is_local = certificate.is_local(problem) and best.lower > problem.floor
    return Reference(best.point, best.value, max(0.0, best.value - best.lower), is_local)


def in_rows(problem: Problem) -> RowProblem | None:
    if isinstance(problem, HasRowForm):
        return problem.as_rows()
    return problem if isinstance(problem, RowProblem) else None


def _is_small(problem: RowProblem) -> bool:
    entries = problem.samples * problem.dim
    if is_sparse(problem.features) and problem.features.nnz <= problem.samples:
        entries = problem.samples  # Rows of one entry do not fill the solver's factors in.
    return entries <= MOST_ENTRIES and problem.samples <= MOST_ROWS


def _solve(problem: RowProblem, best: _Best) -> None:
    problem.check_attained()
    smooth = problem.minorants(problem.labels) is None
    scale = best.at_center
    for _ in range(2):  # The second time, at the scale of an optimum that proved far smaller.
        for point, slopes in conic.candidates(problem, scale):
            point = problem.constraint.project(point)
            best.offer(point, certificate.from_row_slopes(problem, slopes, point))
            if smooth:
                _polish(problem, point, best)
            if best.within(_GOOD_ENOUGH):
                return
        if not abs(best.value) < 1e-3 * scale:
            break
        scale = abs(best.value)
    if smooth and best.point is None:
        _polish(problem, problem.constraint.center(problem.dim), best)


def _solve_game(game: Game, best: _Best) -> None:
    for point, strategy in conic.equilibria(game):
        point = game.constraint.project(point)
        best.offer(point, certificate.from_strategy(game, strategy, point))
        if best.within(_GOOD_ENOUGH):
            return


def _polish(problem: RowProblem, start: Vector, best: _Best) -> None:
    for point in polish.refinements(problem, start):
        best.offer(point)
        if best.within(_SHARP):
            return
