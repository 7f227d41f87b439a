"""A problem as the solver asks it: what it shows before a play, and what comes after."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.choice import Need
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.absences import Absences
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import MakeTerm, Problem, penalty_of
from mdrun.maths.oracles.table import Reading
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.scoring.observer import Observer, Scorer
from mdrun.maths.users_code import NotFiniteError
from mdrun.support.arrays import Matrix, Rows, Vector

Kept = TypeVar("Kept")
Asked = tuple[str, Callable[[Vector], Any]]  # How messages name some code, and that code.


@dataclass(frozen=True)
class Stream:
    """The losses of an online run."""

    stages: list[Stage]
    # For one fixed point a run: the function of t that gives what each has lost in t rounds.
    losses_of: Callable[[Matrix], Callable[[int], Vector]]
    totals: Matrix | None = None  # For an adversary, each run's summed loss vectors.
    observer: Observer | None = None
    # For linear losses: their sum over the t rounds played so far, in one row or in one a run.
    summed: Callable[[int], Matrix] | None = None


class Oracle(Problem):
    """Unless it says otherwise, a function that Python evaluates, and the same in every round."""

    reading: Reading | None = None  # How it takes a user's table.
    scorer = Scorer()
    needs: tuple[Need, ...] = ()
    floor = -math.inf  # No value of f lies below this.
    is_smooth: bool | None = None  # True if it is curved, false if it has kinks.
    barrier_smoothness = math.inf  # An L for which −L Σ log x − f is convex.
    default_mode = "offline"
    always_online = False
    is_hypothetical = False  # It stands for a class of functions, and cannot be evaluated.
    is_reactive = False  # The losses depend on the play.
    repeats = True  # A round may be asked for again, and for several runs.
    gradient_key, smoothness_key = "problem.lipschitz", "problem.smoothness"  # They state G and L.

    data: Rows | None = None  # The user's rows.
    warnings: tuple[str, ...] = ()  # About them.
    absences: Absences | None = None  # Who takes no part in which of them.
    samples = 0  # Of how many rows' losses f is the mean.
    free_intercept = False  # The penalty leaves the last coordinate alone.
    oracle_precision = users_code.DOUBLE  # The coarsest rounding that it has shown.
    own_noise: Callable[..., list[Stage]] | None = None  # A user's `sampled_oracle`.
    penalty: Regulariser
    is_online: bool
    _mdrun_term: MakeTerm | None = None  # The penalty that the run has chosen.

    @property
    def own_dim(self) -> int | None:
        """The dimension, if the problem brings its own."""
        if self.data is None:
            return None
        return int(self.data.shape[0 if self.users_rows is None else 1])

    @property
    def users_rows(self) -> Rows | None:
        """Data with a column for each coordinate, which a mirror map may adapt to."""
        return None if self.reading and self.reading.weighs_rows else self.data

    @property
    def states_smoothness(self) -> bool:
        """Whether L is the user's word, and not our proof."""
        return bool(users_code.overrides(self, "smoothness"))

    @property
    def is_linear(self) -> bool:
        return type(self).loss_range is not Oracle.loss_range

    def loss_range(self) -> tuple[float, float]:
        """For linear losses, the least and the greatest entry of any loss vector."""
        raise NotImplementedError

    def enclosure(self) -> Vector | None:
        """On an unbounded set: weights w, if some minimiser has x ≥ 0 and <w, x> ≤ 1."""
        return None

    def as_rows(self) -> Any:
        """f as a `RowProblem`, which is a mean of losses over rows, or None if it is not one."""
        return None

    def on(self, constraint: Constraint, dim: int, seed: int, online: bool = False) -> "Oracle":
        """The instance on this set. Nothing large is generated until it is used."""
        return self.copy_on(constraint, dim, seed, online).instance()

    def copy_on(self, constraint: Constraint, dim: int, seed: int, online: bool) -> Self:
        placed = copy.copy(self)
        placed.constraint, placed.seed, placed.is_online = constraint, seed, online
        placed.dim, placed._asked_dim = constraint.coordinates(self.own_dim or dim), dim
        placed.penalty = penalty_of(placed, self._mdrun_term, int(self.free_intercept))
        placed._remembered = {}
        return placed

    def handed_to(self, other: "Oracle") -> "Oracle":
        """A more special problem, in this one's place and with its keys."""
        self._asked_dim: int
        placed = other.copy_on(self.constraint, self._asked_dim, self.seed, self.is_online)
        assert placed.dim == self.dim  # The penalty has been made for it.
        placed.penalty, placed.lipschitz = self.penalty, self.lipschitz
        return placed.instance()

    def instance(self) -> "Oracle":
        """Check the fit with `self.constraint`, or hand over to a more special problem."""
        if not self.constraint.holds_vectors:
            raise MismatchError(
                f"problem={self.name} does not fit constraint={self.constraint.name}, "
                "which holds matrices. Use problem=linear or problem=custom."
            )
        return self

    def remembered(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Compute a constant once for all runs on this instance."""
        self._remembered: dict[Hashable, Any]
        if key not in self._remembered:
            self._remembered[key] = compute()
        return cast(Kept, self._remembered[key])

    def values(self, points: Matrix) -> Vector:
        return np.array([self.checked(point, "at a checkpoint")[0] for point in points])

    def objective(self, points: Matrix) -> Vector:
        """f and the penalty."""
        return self.values(points) + self.penalty.values(points)

    def tangent(self, x: Vector) -> tuple[float, Vector]:
        """Of f and the ridge."""
        value, gradient = self.checked(x, "outside the loop")
        smooth = self.penalty.smooth
        return value + float(smooth.values(x[None])[0]), gradient + smooth.subgradient(x)

    def whole_gradient_bound(self, norm: Norm, per_row: bool) -> float:
        """G, for f and the ridge."""
        if self.lipschitz is not None:
            return float(self.lipschitz)  # A user's class may set an int.
        if per_row and self.own_noise and not users_code.overrides(self, "gradient_bound"):
            return math.inf  # Ours is a bound for our rows, and not for their noise.
        own = self.remembered(("G", norm, per_row), lambda: self.gradient_bound(norm, per_row))
        return float(own + self.penalty.smooth.gradient_bound(norm, self.constraint, self.dim))

    def whole_smoothness(self, norm: Norm) -> float:
        """L, for f and the ridge."""
        own = self.remembered(("L", norm), lambda: self.smoothness(norm))
        return float(own + self.penalty.curvature * norm.l2_ratio() ** 2)

    def stream(self, probe: Probe, steps: int) -> Stream:
        def losses_of(points: Matrix) -> Callable[[int], Vector]:
            each_round = self.values(points)
            return lambda t: t * each_round

        return Stream(self.evaluation_stages(probe), losses_of)

    def mean_over(self, steps: int) -> "Oracle":
        """The mean of the first `steps` rounds' losses."""
        return self

    def keep_rounds(self, steps: int) -> None:
        """Let the next run be played again, even if the rounds do not repeat by themselves."""

    def sampled_oracle(self, probe: Probe, batch_size: int, seed: int) -> list[Stage]:
        """Stages that estimate f at random."""
        raise NotImplementedError

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        """Stages that evaluate f."""

        def evaluate_runs(t: int) -> None:
            for k, x in enumerate(probe.point):
                try:
                    probe.value[k], probe.gradient[k] = self.checked(x, f"at step {t}")
                except RunError as error:
                    if not probe.rejects(error):
                        raise
                    probe.value[k] = probe.gradient[k] = math.nan

        return [PythonStage(evaluate_runs)]

    def checked(self, x: Vector, when: str, asked: Asked | None = None) -> tuple[float, Vector]:
        """`evaluate`, or else what is `asked`, guarded against what a user's code may do."""
        if not np.isfinite(x).all():
            raise NotFiniteError(f"The iterate overflowed {when}. Lower eta.")
        who, function = asked or (self._evaluator(), self.evaluate)
        returned = users_code.call(who, when, function, x.copy())
        try:
            parts = [np.asarray(part) for part in returned]
            value, gradient = (part.astype(float, casting="safe") for part in parts)
        except (TypeError, ValueError) as error:
            # A power of a negative number is complex, which only rejects a trial point.
            raise (NotFiniteError if "complex" in str(error) else RunError)(
                f"{who} must return two real things, a value and a subgradient, but "
                f"{when} it returned {str(returned)[:80]}."
            ) from None
        if value.size != 1 or gradient.shape != x.shape:
            raise RunError(
                f"{who} must return a number and a subgradient of shape {x.shape}, but "
                f"{when} the shapes were {value.shape} and {gradient.shape}. Is dim right?"
            )
        if not (np.isfinite(value).all() and np.isfinite(gradient).all()):
            raise NotFiniteError(
                f"{who} returned a NaN or an infinity {when}. It must be finite on the set."
            )
        self.oracle_precision = max(self.oracle_precision, users_code.precision(*parts))
        return value.item(), gradient

    def _evaluator(self) -> str:
        return f"{type(self).__name__}.evaluate"
