"""Modes whose gradients are random estimates, and whose bounds hold in expectation."""

import math

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.bounds.theorems import Theorem
from mdrun.constraints.simplex import Simplex
from mdrun.errors import MismatchError
from mdrun.kernels.draws import stream_key, uniform
from mdrun.kernels.stage import Kernel, Stage
from mdrun.kernels.vector import fill
from mdrun.methods.base import Method
from mdrun.mirrors.base import MirrorMap
from mdrun.problems import ridge
from mdrun.problems.base import Probe, Problem
from mdrun.schedules.base import Schedule
from mdrun.solver.modes import Offline, Online
from mdrun.solver.options import Options


class Stochastic(Offline):
    """Each step sees `batch_size` rows, drawn with replacement. Checkpoints see all rows."""

    name = "stochastic"
    per_row = True
    is_exact = False

    @classmethod
    def check(cls, problem: Problem, mirror: MirrorMap, method: Method, options: Options) -> None:
        super().check(problem, mirror, method, options)
        if problem.rounds is None:
            raise MismatchError(
                f"mode=stochastic draws rows, and problem={problem.name} has none here. "
                "Give problem.data, or choose hinge, logistic or squared."
            )

    def oracle(self) -> list[Stage]:
        options = self.options
        return self.problem.sampled_oracle(self.state.probe, options.batch_size, options.seed)

    def iterate_values(self, objective: Vector) -> dict[str, Vector]:
        return {}

    def lower_bound(self, points: Matrix) -> Vector:
        """Sampled tangents bound nothing, so this is the minimum of a full one."""
        bounds = np.full(len(points), -math.inf)
        for k in np.flatnonzero(np.isfinite(points).all(axis=1)):
            value, slope = ridge.evaluate(self.problem, points[k])
            bounds[k] = value - slope @ points[k] - self.problem.constraint.support(-slope[None])[0]
        return bounds


class Bandit(Online):
    """Each round draws one arm from x_t, pays its loss and sees nothing else."""

    is_exact = False
    uncertified = "a bandit does not see the losses of the other arms"
    unobserved = "the bandit's bound rests on the expected size of its estimates"

    @classmethod
    def check(cls, problem: Problem, mirror: MirrorMap, method: Method, options: Options) -> None:
        super().check(problem, mirror, method, options)
        simplex, (least, greatest) = problem.constraint, problem.loss_range()
        needs = {
            "problem=linear without a ridge": problem.is_linear and not problem.ridge,
            "constraint=simplex with radius 1": isinstance(simplex, Simplex)
            and simplex.radius == 1,
            "mirror=entropy or mirror=tsallis": mirror.bandit_constants() is not None,
            "a method that explores, which follow_leader does not": method.takes_steps,
            f"losses between 0 and 1, not {least:g} and {greatest:g}": 0 <= least <= greatest <= 1,
        }
        for need, is_met in needs.items():
            if not is_met:
                raise MismatchError(f"feedback=bandit needs {need}.")

    @classmethod
    def noise(cls, mirror: MirrorMap, gradient_bound: float) -> tuple[float, float, float]:
        constants = mirror.bandit_constants()
        assert constants is not None
        return math.inf, constants.variance, constants.offset

    @classmethod
    def voids(cls, problem: Problem, schedule: Schedule, theorem: Theorem) -> str | None:
        if problem.is_reactive:
            return "the bandit's bound needs losses that do not react to the play"
        if schedule.reads_gradients:
            return "the bandit's bound needs steps that do not depend on the random draws"
        return None

    @classmethod
    def qualifier(cls, mirror: MirrorMap) -> str:
        _, variance, offset = cls.noise(mirror, math.inf)
        distance = f" and R² + {offset:g} for R²" if offset else ""
        return f" with bandit feedback, in expectation, with {variance:.4g} for G²/(2α){distance}"

    def oracle(self) -> list[Stage]:
        seen = self.state.probe
        truth, key = Probe.at(seen.point), stream_key(self.options.seed, "arms")
        pull = _pull_arm(key, seen.point, truth.gradient, seen.gradient, seen.value)
        return [*self.listen(truth), pull]


@Kernel
def _pull_arm(
    t: int, key: int, point: Matrix, losses: Matrix, estimate: Matrix, paid: Vector
) -> None:
    for k in range(len(point)):
        remaining, arm = uniform(key, t), 0
        for j in range(point.shape[1]):
            if point[k, j] > 0.0:
                arm = j
                remaining -= point[k, j]
                if remaining < 0.0:
                    break
        fill(estimate[k], 0.0)
        paid[k] = losses[k, arm]
        estimate[k, arm] = paid[k] / point[k, arm]
