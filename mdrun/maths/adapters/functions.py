"""An objective that a user's code evaluates: as a whole, round by round, or with noise."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.oracles.base import Asked, Oracle, Stream
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Problem, penalty_of
from mdrun.support.arrays import Matrix, Vector, symmetric

DOCUMENTED = "evaluate", "gradient_bound", "smoothness", "minimizer"
REPEATED = (
    "mode=online repeats the same function in every round. For losses that change, write a "
    "subclass of mdrun.Problem with evaluate_round(t, x)."
)


def written(problem: Problem, name: str) -> Callable[..., Any] | None:
    """The user's `evaluate_round` or `sample`.

    A subclass of ours runs without them, and may have a helper of that name with other arguments.
    """
    if not (users_code.overrides(problem, name) and callable(method := getattr(problem, name))):
        return None
    if isinstance(problem, Oracle):
        try:
            users_code.signature_of(method).bind(None, None)
        except TypeError:
            return None
    return method


class OwnFunction(Oracle):
    """It fits any set. On the spectrahedron, the user's code takes and returns a matrix."""

    def instance(self) -> Oracle:
        if self.is_online and type(self).stream is Oracle.stream:
            self.warnings = (*self.warnings, REPEATED)
        return self

    def checked(self, x: Vector, when: str, asked: Asked | None = None) -> tuple[float, Vector]:
        if self.constraint.holds_vectors:
            return super().checked(x, when, asked)
        value, gradient = super().checked(symmetric(x), when, asked)
        return value, symmetric(gradient.ravel()).ravel()


class OwnProblem(OwnFunction):
    """Asks a user's problem through the methods that the user has written, and no others."""

    _taken: tuple[str, ...] = DOCUMENTED

    def __init__(self, given: Problem) -> None:
        self.given, self.name, self.lipschitz = given, given.name, given.lipschitz

    def instance(self) -> Oracle:
        given = self.given = copy.copy(self.given)
        given.constraint, given.dim, given.seed = self.constraint, self.dim, self.seed
        self.penalty = (
            given.penalty if isinstance(given, Oracle) else penalty_of(given, self._mdrun_term)
        )
        for name in users_code.overrides(given, *self._taken):
            setattr(self, name, getattr(given, name))
        vars(self)["evaluate"] = given.evaluate
        if getattr(given.evaluate, "__func__", None) is Problem.evaluate:
            self._without_evaluate()
        return super().instance()

    def _without_evaluate(self) -> None:
        who = type(self.given).__name__
        if written(self.given, "evaluate_round"):
            raise MismatchError(
                f"{who} has evaluate_round(t, x) and no evaluate(x). Use mode=online, or define "
                "evaluate(x)."
            )
        raise MismatchError(f"{who} must define evaluate(x), or for mode=online evaluate_round.")

    def _evaluator(self) -> str:
        return f"{type(self.given).__name__}.evaluate"


class OwnRounds(OwnProblem):
    """The rounds of a user's `evaluate_round(t, x)`."""

    always_online = True
    _taken = "evaluate", "gradient_bound", "smoothness"  # A `minimizer` is that of `evaluate`.

    def _without_evaluate(self) -> None:
        """The checks that ask for a tangent then get the first round's."""
        vars(self)["evaluate"] = self._round(1)[1]

    def _round(self, t: int) -> Asked:
        given: Any = self.given
        return f"{type(given).__name__}.evaluate_round", partial(given.evaluate_round, t)

    def in_round(self, t: int, x: Vector) -> tuple[float, Vector]:
        return self.checked(x, f"in round {t}", self._round(t))

    def stream(self, probe: Probe, steps: int) -> Stream:
        def play(t: int) -> None:
            for k, x in enumerate(probe.point):
                probe.value[k], probe.gradient[k] = self.in_round(t, x)

        def losses_of(points: Matrix) -> Callable[[int], Vector]:
            rounds = ([self.in_round(t, x)[0] for x in points] for t in range(1, steps + 1))
            so_far = np.cumsum([np.zeros(len(points)), *rounds], axis=0)
            return lambda t: np.asarray(so_far[t])

        return Stream([PythonStage(play)], losses_of)

    def mean_over(self, steps: int) -> Oracle:
        mean = _MeanOfRounds(self, steps)
        vars(mean).update(
            {name: vars(self)[name] for name in _PLACEMENT if name in vars(self)}, _remembered={}
        )
        return mean


_PLACEMENT = "constraint", "dim", "_asked_dim", "seed", "is_online", "penalty", "name", "lipschitz"


class _MeanOfRounds(OwnFunction):
    def __init__(self, rounds: OwnRounds, steps: int) -> None:
        self._rounds, self._steps = rounds, steps

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        values, total = np.empty(self._steps), np.zeros(x.size)
        for t in range(1, self._steps + 1):
            values[t - 1], gradient = self._rounds.in_round(t, x.ravel())
            total += gradient
        self.oracle_precision = self._rounds.oracle_precision
        return float(values.mean()), total.reshape(x.shape) / self._steps


def returned_vector(
    problem: Oracle,
    who: str,
    when: str,
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    remedy: str = "",
) -> Vector:
    """The gradient that a user's function returns, checked. The problem learns its precision."""
    returned = users_code.call(who, when, function, *arguments)
    try:
        if not np.isfinite(vector := users_code.as_vector(returned, problem.dim)).all():
            raise ValueError("a NaN or an infinity")
    except ValueError as fault:
        raise RunError(
            f"{who} ({users_code.definition(function)}) returned {fault} {when}.{remedy}"
        ) from None
    problem.oracle_precision = max(problem.oracle_precision, users_code.precision(returned))
    return vector if problem.constraint.holds_vectors else symmetric(vector).ravel()


def noise_of(sample: Callable[..., Any], who: str, problem: Oracle) -> Callable[..., list[Stage]]:
    """As `Oracle.sampled_oracle`, for a user's `sample(x, rng)`."""

    def estimate(x: Vector, random: np.random.Generator, t: int) -> Vector:
        if not np.isfinite(x).all():
            raise RunError(f"The iterate overflowed at step {t}. Lower eta.")
        point = x.copy() if problem.constraint.holds_vectors else symmetric(x)
        remedy = " It must return an estimate of a subgradient, and no value."
        return returned_vector(problem, who, f"at step {t}", sample, (point, random), remedy)

    def stages(probe: Probe, batch_size: int, seed: int) -> list[Stage]:
        # One for each run, so that a run draws the same alone as beside others.
        randoms = [draws.generator(seed, "noise") for _ in probe.point]

        def draw(t: int) -> None:
            probe.value[:] = math.nan  # None comes with an estimate.
            for x, gradient, random in zip(probe.point, probe.gradient, randoms, strict=True):
                gradient[:] = sum(estimate(x, random, t) for _ in range(batch_size)) / batch_size

        return [PythonStage(draw)]

    return stages
