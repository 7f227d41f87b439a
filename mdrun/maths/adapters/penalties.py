"""Any penalty as a term of the objective: ours, a user's, or a user's subclass of ours."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import Norm
from mdrun.maths.penalties.base import Penalty, ShippedPenalty
from mdrun.maths.penalties.term import Term
from mdrun.support.arrays import Matrix, Vector

_NUDGE = 1e-8  # A proximal step this short, relatively, shows a subgradient to as many digits.


def adapted_penalty(penalty: Penalty, constraint: Constraint) -> Callable[[int, int], Term]:
    """What makes its term, from the dimension and the number of free coordinates."""
    if isinstance(penalty, ShippedPenalty) and not users_code.overrides(penalty, "value", "prox"):
        return penalty._term
    if not is_whole_space(constraint):
        raise MismatchError(
            f"The prox of {type(penalty).__name__} knows no set, so it has no exact step on "
            f"constraint={constraint.name}. {_OwnTerm.remedy}"
        )
    return partial(_OwnTerm, penalty)


class _OwnTerm(Term):
    """Asks a user's penalty through the methods that the user has written, and no others."""

    is_sum_of_norms = False
    remedy = "Use mirror=euclidean and constraint=unconstrained, with method=mirror_descent."

    def __init__(self, given: Penalty, dim: int, free: int) -> None:
        self._given, self._count, self.key = (
            given,
            dim - free,
            f"The penalty {type(given).__name__}",
        )
        self.strengths = np.repeat([1.0, 0.0], [dim - free, free])
        self.is_norm = bool(users_code.overrides(given, "dual_norm"))

    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        return not in_metric

    def values(self, points: Matrix) -> Vector:
        return np.array([self._asked("value", x)[0] for x in points])

    def dual_norms(self, slopes: Matrix) -> Vector:
        norms = [self._asked("dual_norm", g)[0] for g in slopes]
        return np.where(slopes[:, self._count :].any(axis=1), math.inf, norms)

    def rise(self, x: Vector, y: Vector) -> float:
        return float(self._asked("value", y)[0] - self._asked("value", x)[0])

    def shrunk(self, x: Vector, weight: Vector | float) -> Vector:
        if not (weight := float(np.max(weight))):
            return x.copy()
        return np.append(self._asked("prox", x, weight), x[self._count :])

    def subgradient(self, x: Vector | Matrix) -> Vector:
        """(x − prox(x, w))/w tends to the shortest subgradient as w falls."""
        if x.ndim == 2:
            return np.array([self.subgradient(each) for each in x])
        penalised, value = x[: self._count], self._asked("value", x)[0]
        weight = _NUDGE * (penalised @ penalised) / value if value else 0.0
        return (x - self.shrunk(x, weight)) / (weight or 1.0)

    def subgradient_bound(self, norm: Norm) -> float:
        """No entry of a norm's subgradient exceeds that norm's value on the entry's axis."""
        dim = self.strengths.size
        axes = (self.values(np.eye(1, dim, j))[0] for j in range(dim))
        return float(max(axes)) * norm.dual_of_signs(dim) if self.is_norm else math.inf

    def value_stage(self, point: Matrix, value: Vector, nonsmooth_part: Vector) -> Stage:
        def add(t: int) -> None:
            nonsmooth_part[:] = self.values(point)
            value[:] += nonsmooth_part

        return PythonStage(add)

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix) -> Stage:
        def shrink(t: int) -> None:
            point[:] = [self.shrunk(x, each) for x, each in zip(point, weight, strict=True)]

        return PythonStage(shrink)

    def _asked(self, name: str, x: Vector, *weight: float) -> Vector:
        """What the method returns, as a vector. A point that has overflowed gets NaN unasked."""
        method, size = getattr(self._given, name), self._count if name == "prox" else 1
        if not np.isfinite(x @ x + sum(weight)):
            return np.full(size, math.nan)
        who = f"{type(self._given).__name__}.{name}"
        returned = users_code.call(who, "in the run", method, x[: self._count].copy(), *weight)
        try:
            found = users_code.as_vector(returned if name == "prox" else [returned], size)
            if not np.isfinite(found).all() or (name != "prox" and found[0] < 0):
                raise ValueError(str(returned)[:60])
        except ValueError as fault:
            wanted = "a finite vector like y" if name == "prox" else "a finite number, at least 0"
            raise RunError(
                f"{who} ({users_code.definition(method)}) returned {fault}. It must "
                f"return {wanted}."
            ) from None
        return found
