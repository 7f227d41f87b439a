"""The search for a reference point: a closed form, our own descents, or CVXPY."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths import users_code
from mdrun.maths.cancellation import CENTRING
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.reference import bundle, certificate, iterative, rebasing
from mdrun.maths.reference.best import GOOD_ENOUGH, SHARP, Best
from mdrun.maths.reference.forms import Form, form_of
from mdrun.maths.reference.iterative import Budget
from mdrun.maths.reference.surrogates import SmoothFunction
from mdrun.support.arrays import Vector, finite_array

_LOOSE = 1e-4  # A relative error that none of the solvers aims at.
_SETTLED = 0.01  # An error, as a share of what the search has gained over the set's centre.
_RUNAWAY = 1e15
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
    is_settled: bool = True  # The error is small enough for the point to stand for x* in R².

    def __bool__(self) -> Literal[True]:
        return True


@dataclass(frozen=True)
class NoReference:
    reason: str

    def __bool__(self) -> Literal[False]:
        return False


def find_reference(
    problem: Oracle,
    any_size: bool = False,
    budget: Budget | None = None,
    start: Vector | None = None,
) -> Reference | NoReference:
    """With `any_size`, CVXPY takes over from our own descents where they fall short, and a
    user's function is called to find its minimum."""
    budget = budget or Budget()
    if any_size and form_of(problem).is_oracle_only():
        return _search_function(problem, start, budget)
    if isinstance(problem, RowProblem) and problem.has_data:
        return _search_data(problem, any_size, budget)
    return _search(problem, any_size, budget)


def _search_function(
    problem: Oracle, start: Vector | None, budget: Budget
) -> Reference | NoReference:
    """From the oracle alone. A user's function need not be finite anywhere but at `start`."""
    best, began = Best(problem), time.monotonic()
    if (guess := _closed_form(problem)) is not None:
        best.offer(guess)
        if best.within(GOOD_ENOUGH):
            return _found(best, is_in_time=True)
    try:  # Runs with different starts share the result, so the centre comes first.
        best.offer(first := problem.constraint.center(problem.dim))
    except RunError:
        if start is None:
            raise
        best.offer(first := start)
    with np.errstate(all="ignore"):
        with suppress(RunError):  # It has run out of the function's domain. The best point stands.
            iterative.solve(
                SmoothFunction(problem), best, replace(budget, seconds=budget.seconds / 3)
            )
        if np.abs(best.start).max() > _RUNAWAY * max(1.0, np.abs(first).max()):
            return NoReference("the function seems to fall for ever on this set")
        left = replace(budget, seconds=max(budget.seconds - (time.monotonic() - began), 1e-9))
        is_in_time = best.within(GOOD_ENOUGH) or bundle.solve(best, left)
    rounding = max(GOOD_ENOUGH, 64 * problem.oracle_precision)
    if best.lower - best.value > rounding * (abs(best.value) + best.at_center):
        return NoReference(
            "the search for the optimum met a tangent that lies above f, so the function is not "
            "convex, is noisy, or has a wrong gradient"
        )
    return _found(best, is_in_time)


def _search_data(rows: RowProblem, any_size: bool, budget: Budget) -> Reference | NoReference:
    """A user's columns may be nearly dependent."""
    found = None
    if rows.penalty or not is_whole_space(rows.constraint):
        # Here the error holds over the whole set, and the columns can only explain a large one.
        found = _revalued(rows, _search(rows, any_size, budget))
        if not found or found.error <= _LOOSE * abs(found.value):
            return found
        if found.error <= GOOD_ENOUGH * Best(rows).at_center:
            return found
    try:
        basis = rebasing.better_basis(rows.features)
    except rebasing.TooLargeError:
        found = found or _search(rows, any_size, budget)
        if found and found.is_local:
            return replace(found, on_columns=_UNEXAMINED)
        return found
    if basis is None:
        return found or _search(rows, any_size, budget)
    found = found or _search_in(basis, rows, any_size, budget)
    if not found or basis.weakest > _FRAGILE:
        return found
    note = f"Some columns are dependent to within {basis.weakest:.0e} of their size. {CENTRING}"
    return replace(found, on_columns=note)


def _revalued(problem: RowProblem, found: Reference | NoReference) -> Reference | NoReference:
    """Scores whose terms nearly cancel may round to a value below the minimum."""
    if not found or not rebasing.cancels(problem.features, found.point):
        return found
    penalty = float(problem.penalty.values(found.point[None])[0])
    value = rebasing.accurate_value(problem, found.point) + penalty
    # The lower bound carries rounding of the same size.
    return replace(found, value=value, error=found.error + 2 * abs(value - found.value))


def _search_in(
    basis: rebasing.Basis, problem: RowProblem, any_size: bool, budget: Budget
) -> Reference | NoReference:
    found = _search(basis.posed(problem), any_size, budget)
    if not found:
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
    if (guess := _closed_form(problem)) is not None:
        best.offer(guess)
    if not (problem.is_linear or best.within(SHARP)):
        form = form_of(problem)
        with np.errstate(all="ignore"):  # A trial point may overflow. The certificate judges.
            is_in_time = _solve(form, best, any_size or form.is_small(), budget)
    return _found(best, is_in_time)


def _closed_form(problem: Oracle) -> Vector | None:
    guess = problem.minimizer()
    if guess is None or not users_code.overrides(problem, "minimizer"):
        return guess
    if not problem.constraint.holds_vectors and np.ndim(guess) == 2:
        guess = np.ravel(guess)
    if (point := finite_array("minimizer()", guess, axes=1)).size != problem.dim:
        raise InputError(
            f"minimizer() returned {point.size:,} numbers, and a point has {problem.dim:,}. "
            "Is dim right?"
        )
    return problem.constraint.rounded_in(point)


def _found(best: Best, is_in_time: bool) -> Reference | NoReference:
    if best.point is None:
        return NoReference(
            "the optimum of your own function is not known. State it with optimum=F, or have "
            "reference=solve call the function to find it"
        )
    is_local = certificate.is_local(best.problem) and best.lower > best.problem.floor
    found = best.point, best.value, best.error, is_local, not is_in_time
    return Reference(*found, is_settled=_is_settled(best))


def _is_settled(best: Best) -> bool:
    """Whether the error is small beside the optimum, the search's gain, or a kink at the point."""
    if best.within(_LOOSE / 100) or best.error <= _SETTLED * abs(best.at_center - abs(best.value)):
        return True
    slope = certificate.tangent(best.problem, best.start).slope
    return bool(best.error <= GOOD_ENOUGH * np.abs(slope).sum() * max(1, np.abs(best.start).max()))


def _solve(form: Form, best: Best, allows_cvxpy: bool, budget: Budget) -> bool:
    """Whether it ended in time."""
    is_in_time = True
    if allows_cvxpy:
        form.check_attained()
    if has_descended := form.descends_first():
        is_in_time = _by_descents(form, best, budget)
        if not allows_cvxpy:
            form.check_attained(by=best.start)
        if not allows_cvxpy or best.within(GOOD_ENOUGH):
            return is_in_time
    if not (_by_candidates(form, best, budget) or has_descended):
        is_in_time = _by_descents(form, best, budget)
    return is_in_time or best.within(GOOD_ENOUGH)


def _by_descents(form: Form, best: Best, budget: Budget) -> bool:
    """Whether it ended in time."""
    for surrogate in form.surrogates(best):
        if not iterative.solve(surrogate, best, budget):
            return False
        if best.within(GOOD_ENOUGH):
            break
    return True


def _by_candidates(form: Form, best: Best, budget: Budget) -> bool:
    """Whether there were any. The loss or the set may have no form for CVXPY, or it may fail."""
    scale, has_any = best.at_center, False
    for _ in range(2):  # The second time, at the scale of an optimum that proved far smaller.
        for point, minorant in form.candidates(scale):
            best.offer(point, minorant)
            has_any = True
            if form.problem.is_smooth is not False and not best.within(SHARP):
                iterative.solve(next(form.surrogates(best)), best, budget, polishes=True)
            if best.within(GOOD_ENOUGH):
                return True
        if not abs(best.value) < 1e-3 * scale:
            break
        scale = abs(best.value)
    return has_any
