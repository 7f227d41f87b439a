"""A problem: its oracle and its constants. `protocols` has what only some problems offer."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun import checks
from mdrun.arrays import Matrix, Vector
from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.choice import Choice
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import Norm
from mdrun.maths.problems.probe import Probe


@dataclass(frozen=True)
class Setting:
    """All that a generated instance depends on, besides the constraint set."""

    dim: int
    seed: int
    online: bool


class _NotFiniteError(RunError):
    pass


class Problem(Choice):
    """A convex function f. A new one needs only `evaluate`.

    `ridge` adds ridge·‖x‖₂²/2 to it. The methods here describe f without that term.
    """

    ridge = 0.0
    lipschitz: float | None = None
    floor = -math.inf  # No value of f lies below this.
    is_smooth: bool | None = None  # True if it is curved, false if it has kinks.
    barrier_smoothness = math.inf  # An L for which −L Σ log x − f is convex.
    constraint: Constraint
    dim: int
    seed: int
    is_online = False
    oracle_precision = users_code.DOUBLE  # The coarsest rounding that it has shown.

    def __init__(self, *, ridge: float = 0.0, lipschitz: float | None = None) -> None:
        self.ridge = checks.non_negative("problem.ridge", ridge)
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
        """A minimiser over the set, ridge included, if a closed form gives one."""
        return None

    @property
    def own_dim(self) -> int | None:
        """The dimension, if the problem brings its own."""
        return None

    @property
    def states_smoothness(self) -> bool:
        """Whether L is the user's word, and not our proof."""
        return bool(users_code.overrides(self, "smoothness"))

    def on(self, constraint: Constraint, setting: Setting) -> "Problem":
        """The instance on this set. Nothing large is generated until it is used."""
        return self.copy_on(constraint, setting).instance(setting)

    def copy_on(self, constraint: Constraint, setting: Setting) -> "Problem":
        placed = copy.copy(self)
        placed.constraint, placed.seed, placed.is_online = constraint, setting.seed, setting.online
        placed.dim = constraint.coordinates(self.own_dim or setting.dim)
        placed._remembered = {}
        return placed

    def instance(self, setting: Setting) -> "Problem":
        """Check the fit with `self.constraint`, or hand over to a more special problem."""
        if not self.constraint.holds_vectors:
            raise MismatchError(
                f"problem={self.name} does not fit constraint={self.constraint.name}, "
                "which holds matrices. Use problem=linear."
            )
        return self

    def remembered(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """Compute a constant once for all runs on this instance."""
        self._remembered: dict[Hashable, Any]
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]

    def values(self, points: Matrix) -> Vector:
        return np.array([self.checked(point, "at a checkpoint")[0] for point in points])

    def oracle(self, probe: Probe) -> list[Stage]:
        """Stages that evaluate f."""

        def evaluate_runs(t: int) -> None:
            for k, x in enumerate(probe.point):
                try:
                    probe.value[k], probe.gradient[k] = self.checked(x, f"at step {t}")
                except RunError as error:
                    is_outside = isinstance(error.__cause__, ArithmeticError | ValueError)
                    if not (probe.is_trial and (is_outside or isinstance(error, _NotFiniteError))):
                        raise
                    probe.rejections[:] = [str(error)]
                    probe.value[k] = probe.gradient[k] = math.nan

        return [PythonStage(evaluate_runs)]

    def checked(self, x: Vector, when: str) -> tuple[float, Vector]:
        """`evaluate`, guarded against what a user's code may do."""
        if not np.isfinite(x).all():
            raise _NotFiniteError(f"The iterate overflowed {when}. Lower eta.")
        who = self._evaluator()
        returned = users_code.call(who, when, self.evaluate, x.copy())
        try:
            parts = [np.asarray(part) for part in returned]
            value, gradient = (part.astype(float, casting="safe") for part in parts)
        except (TypeError, ValueError) as error:
            # A power of a negative number is complex, which only rejects a trial point.
            raise (_NotFiniteError if "complex" in str(error) else RunError)(
                f"{who} must return two real things, a value and a subgradient, but "
                f"{when} it returned {str(returned)[:80]}."
            ) from None
        if value.size != 1 or gradient.shape != x.shape:
            raise RunError(
                f"{who} must return a number and a subgradient of shape {x.shape}, but "
                f"{when} the shapes were {value.shape} and {gradient.shape}. Is dim right?"
            )
        if not (np.isfinite(value).all() and np.isfinite(gradient).all()):
            raise _NotFiniteError(
                f"{who} returned a NaN or an infinity {when}. It must be finite on the set."
            )
        self.oracle_precision = max(self.oracle_precision, users_code.precision(*parts))
        return value.item(), gradient

    def _evaluator(self) -> str:
        return f"{type(self).__name__}.evaluate"
