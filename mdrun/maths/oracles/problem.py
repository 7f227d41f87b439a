"""What a problem is to its user."""

import math
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import Choice
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.norms import Norm
from mdrun.maths.penalties.lasso import NO_TERM, LassoTerm
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.penalties.term import Term
from mdrun.support import checks
from mdrun.support.arrays import Vector

MakeTerm = Callable[[int, int], Term]  # From the dimension and the number of free coordinates.


class Keys(TypedDict, total=False):
    """Those that every problem has."""

    ridge: float
    lasso: float
    lipschitz: float | None


class Problem(Choice):
    """A convex function f. A new one needs only `evaluate`.

    `ridge` adds ridge·‖x‖₂²/2 to it, and `lasso` adds lasso·‖x‖₁. The methods here describe f
    without those terms.
    """

    # Users' classes share this namespace, so whatever only the solver needs belongs to `Oracle`.
    ridge = 0.0
    _mdrun_lasso = 0.0  # A user's own `lasso` is part of their f.
    lipschitz: float | None = None
    constraint: Constraint
    dim: int
    seed: int

    def __init__(
        self, *, ridge: float = 0.0, lasso: float = 0.0, lipschitz: float | None = None
    ) -> None:
        self.ridge = checks.non_negative("problem.ridge", ridge)
        self._mdrun_lasso = checks.non_negative("problem.lasso", lasso)
        if lipschitz is not None:
            self.lipschitz = checks.size("problem.lipschitz", lipschitz)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """f(x) and a subgradient there."""
        raise NotImplementedError(f"{type(self).__name__} must define evaluate(x).")

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        """A proven bound on ‖g‖_* over the set: for any one row's loss, or for their mean."""
        return math.inf

    def smoothness(self, norm: Norm) -> float:
        """A proven Lipschitz constant of the gradient."""
        return math.inf

    def minimizer(self) -> Vector | None:
        """A minimiser over the set, penalty included, if a closed form gives one."""
        return None


def penalty_of(problem: Problem, make_term: MakeTerm | None, free: int = 0) -> Regulariser:
    """For a problem that knows its set: its ridge, and its lasso or else the run's penalty."""
    term = make_term(problem.dim, free) if make_term else NO_TERM
    if problem._mdrun_lasso:
        if term is not NO_TERM:
            raise InputError(
                "problem.lasso is short for penalty=lasso, and cannot be combined with a penalty. "
                "Remove one of them."
            )
        term = LassoTerm(np.full(problem.dim - free, problem._mdrun_lasso), free, "problem.lasso")
    return Regulariser(problem.ridge, term, free).on(problem.constraint, problem.dim)
