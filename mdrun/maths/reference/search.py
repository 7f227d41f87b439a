"""The search for a reference point: a closed form, our own descents, or CVXPY."""

from dataclasses import dataclass, replace

import numpy as np

from mdrun.arrays import Vector, blocks, finite_array, is_sparse
from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.cancellation import CENTRING
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.maths.reference import certificate, conic, iterative, rebasing
from mdrun.maths.reference.best import GOOD_ENOUGH, SHARP, Best
from mdrun.maths.reference.iterative import Budget

_MOST_CONIC_ENTRIES, _MOST_CONIC_ROWS = 1_000_000, 50_000
_LOOSE = 1e-4  # A relative error that none of the solvers aims at.
_FRAGILE = 1e-6  # Columns that are this near to dependent get a note.
_UNEXAMINED = (
    "The table is too large to test for nearly dependent columns. If it has some, the minimum may "
    f"lie far from x*, and lower than optimum_error allows. {CENTRING}"
)


@dataclass(frozen=True)
class Reference:
    """A feasible point, whose value is at most `error` above the minimum."""

    point: Vector
    value: float
    error: float
    is_local: bool  # The error is proven near the point only.
    is_cut_short: bool = False  # By the budget of time.
    may_be_far: bool = False  # Another minimiser may lie nearer to the start.
    on_columns: str = ""  # A note, if they are or may be nearly dependent.


@dataclass(frozen=True)
class NoReference:
    reason: str


def find_reference(
    problem: Oracle, any_size: bool = False, budget: Budget | None = None
) -> Reference | NoReference:
    """With `any_size`, CVXPY takes over from our own descents where they fall short."""
    budget = budget or Budget()
    if problem.penalty.has_kinks or problem.penalty.free:
        return NoReference("the reference solver takes no lasso or free intercept")
    if isinstance(problem, RowProblem) and problem.has_data:
        return _search_data(problem, any_size, budget)
    return _search(problem, any_size, budget)


def _search_data(rows: RowProblem, any_size: bool, budget: Budget) -> Reference | NoReference:
    """A user's columns may be nearly dependent."""
    found = None
    if rows.penalty.ridge or not isinstance(rows.constraint, Unconstrained):
        # Here the error holds over the whole set, and the columns can only explain a large one.
        found = _revalued(rows, _search(rows, any_size, budget))
        if isinstance(found, NoReference) or found.error <= _LOOSE * abs(found.value):
            return found
        if found.error <= GOOD_ENOUGH * Best(rows).at_center:
            return found
    try:
        basis = rebasing.better_basis(rows.features)
    except rebasing.TooLargeError:
        found = found or _search(rows, any_size, budget)
        if isinstance(found, Reference) and found.is_local:
            return replace(found, on_columns=_UNEXAMINED)
        return found
    if basis is None:
        return found or _search(rows, any_size, budget)
    found = found or _search_in(basis, rows, any_size, budget)
    if isinstance(found, NoReference) or basis.weakest > _FRAGILE:
        return found
    note = f"Some columns are dependent to within {basis.weakest:.0e} of their size. {CENTRING}"
    return replace(found, on_columns=note)


def _revalued(problem: RowProblem, found: Reference | NoReference) -> Reference | NoReference:
    """Scores whose terms nearly cancel may round to a value below the minimum."""
    if isinstance(found, NoReference) or not rebasing.cancels(problem.features, found.point):
        return found
    penalty = float(problem.penalty.values(found.point[None])[0])
    value = rebasing.accurate_value(problem, found.point) + penalty
    # The lower bound carries rounding of the same size.
    return replace(found, value=value, error=found.error + 2 * abs(value - found.value))


def _search_in(
    basis: rebasing.Basis, problem: RowProblem, any_size: bool, budget: Budget
) -> Reference | NoReference:
    found = _search(basis.posed(problem), any_size, budget)
    if isinstance(found, NoReference):
        return found
    point = basis.point(found.point)
    value = rebasing.accurate_value(problem, point)
    if basis.null.size:
        at_shortest = rebasing.accurate_value(problem, shortest := basis.shortest(point))
        if at_shortest <= value * (1 + GOOD_ENOUGH):
            point, value = shortest, at_shortest
    # Rounding the point's large entries costs a little, which the error takes up.
    error = max(0.0, found.error + (value - found.value))
    return replace(found, point=point, value=value, error=error)


def _search(problem: Oracle, any_size: bool, budget: Budget) -> Reference | NoReference:
    best, is_in_time = Best(problem), True
    if (guess := problem.minimizer()) is not None:
        if users_code.overrides(problem, "minimizer"):
            guess = problem.constraint.rounded_in(finite_array("minimizer()", guess, axes=1))
        best.offer(guess)
    if not (problem.is_linear or best.within(SHARP)) and (posed := as_table(problem)):
        with np.errstate(all="ignore"):  # A trial point may overflow. The certificate judges.
            is_in_time = _solve(posed, best, any_size or is_small(posed), budget)
    if best.point is None:
        return NoReference("no reference solver takes this problem on this set")
    is_local = certificate.is_local(problem) and best.lower > problem.floor
    return Reference(best.point, best.value, best.error, is_local, not is_in_time)


def as_table(problem: Oracle) -> RowProblem | Game | None:
    return problem if isinstance(problem, Game) else problem.as_rows()


def is_small(problem: RowProblem | Game) -> bool:
    """Enough for CVXPY."""
    if isinstance(problem, Game):
        return problem.replies * problem.dim <= _MOST_CONIC_ENTRIES
    entries = problem.samples * problem.dim
    if problem.has_data and is_sparse(problem.features) and problem.features.nnz <= problem.samples:
        entries = problem.samples  # Rows of one entry do not fill the solver's factors in.
    return entries <= _MOST_CONIC_ENTRIES and problem.samples <= _MOST_CONIC_ROWS


def has_one_minimiser(problem: RowProblem) -> bool:
    """Whether it is strictly convex, as far as that is cheap to show."""
    if problem.has_kinks or problem.penalty.ridge:
        return bool(problem.penalty.ridge)
    if problem.dim > min(problem.samples, iterative.MOST_NEWTON_COLUMNS):
        return False
    gram = sum(part.T @ part for part in blocks(problem.features, 1024 * problem.dim, True))
    sizes = np.sqrt(np.diag(gram))
    return bool(sizes.min() > 0 and np.linalg.eigvalsh(gram / sizes / sizes[:, None])[0] > 1e-9)


def _solve(problem: RowProblem | Game, best: Best, allows_cvxpy: bool, budget: Budget) -> bool:
    """Whether it ended in time."""
    rows = problem if isinstance(problem, RowProblem) else None
    is_smooth, is_in_time = rows is not None and not rows.has_kinks, True
    if rows and allows_cvxpy:
        rows.check_attained()
    # At kinks CVXPY is the more exact, and of many minimisers it takes a central one.
    if not is_small(problem) or (rows and is_smooth and has_one_minimiser(rows)):
        is_in_time = iterative.solve(problem, best, budget)
        if not allows_cvxpy:
            _check_attained(problem, best)
        if not allows_cvxpy or best.within(GOOD_ENOUGH):
            return is_in_time
    if isinstance(problem, Game):
        _by_equilibria(problem, best)
    else:
        _by_candidates(problem, best, budget)
    if best.point is None:  # The set has no form for CVXPY, or the solvers failed.
        is_in_time = iterative.solve(problem, best, budget)
    return is_in_time or best.within(GOOD_ENOUGH)


def _check_attained(problem: RowProblem | Game, best: Best) -> None:
    if isinstance(problem, RowProblem):
        problem.check_attained(by=best.point)
    elif (
        isinstance(problem.constraint, Unconstrained)
        and not problem.penalty.ridge
        and best.value < 0
    ):
        # Twice the point would gain twice as much.
        raise MismatchError(conic.UNBOUNDED_GAME)


def _by_candidates(problem: RowProblem, best: Best, budget: Budget) -> None:
    scale = best.at_center
    for _ in range(2):  # The second time, at the scale of an optimum that proved far smaller.
        for point, slopes in conic.candidates(problem, scale):
            point = problem.constraint.project(point)
            best.offer(point, certificate.from_row_slopes(problem, slopes, point))
            if not (problem.has_kinks or best.within(SHARP)):
                iterative.solve(problem, best, budget, polishes=True)
            if best.within(GOOD_ENOUGH):
                return
        if not abs(best.value) < 1e-3 * scale:
            break
        scale = abs(best.value)


def _by_equilibria(game: Game, best: Best) -> None:
    for point, strategy in conic.equilibria(game):
        point = game.constraint.project(point)
        best.offer(point, certificate.from_strategy(game, strategy, point))
        if best.within(GOOD_ENOUGH):
            return
