"""Modes whose gradients are random estimates, and whose bounds hold in expectation."""

import math

from mdrun.arrays import Matrix, Vector
from mdrun.errors import MismatchError
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.kernels.draws import stream_key, uniform
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.solver.modes import Offline, Online
from mdrun.maths.solver.options import Options
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class Stochastic(Offline):
    """Each step sees `batch_size` rows, drawn with replacement. Checkpoints see all rows."""

    name = "stochastic"
    per_row = True
    is_exact = False

    @classmethod
    def check(
        cls, problem: Oracle, mirror: MirrorMap, method: CompiledMethod, options: Options
    ) -> None:
        super().check(problem, mirror, method, options)
        if not problem.samples:
            raise MismatchError(
                f"mode=stochastic draws rows, and problem={problem.name} is no mean of rows here. "
                "Choose hinge, logistic or squared, or l1 with problem.data."
            )

    def losses(self, probe: Probe) -> list[Stage]:
        return self.problem.sampled_oracle(probe, self.options.batch_size, self.options.seed)

    def iterate_values(self, run: Recorder, reported: Vector) -> dict[str, Vector]:
        return {}

    def lower_bound(self, run: Recorder, points: Matrix, value: Vector) -> Vector:
        """Sampled tangents bound nothing, so this takes a full one."""
        return self._by_tangents(points, value)


class Bandit(Online):
    """Each round draws one arm from x_t, pays its loss and sees nothing else."""

    is_exact = False
    uncertified = "a bandit does not see the losses of the other arms"
    unobserved = "the bandit's bound rests on the expected size of its estimates"

    @classmethod
    def check(
        cls, problem: Oracle, mirror: MirrorMap, method: CompiledMethod, options: Options
    ) -> None:
        super().check(problem, mirror, method, options)
        if not problem.is_linear or problem.penalty:
            raise MismatchError("feedback=bandit needs problem=linear without a ridge.")
        least, greatest = problem.loss_range()
        needs = {
            "constraint=simplex with radius 1": is_unit_simplex(problem.constraint),
            "mirror=entropy or mirror=tsallis": mirror.bandit_constants() is not None,
            f"mirror_descent, dual_averaging or custom, not {method.name}": method.takes_estimates,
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
    def voids(cls, problem: Oracle, schedule: CompiledSchedule, theorem: Theorem) -> str | None:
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

    def losses(self, seen: Probe) -> list[Stage]:
        truth, key = Probe.at(seen.point), stream_key(self.options.seed, "arms")
        pull = _pull_arm(key, seen.point, truth.gradient, seen.gradient, seen.value)
        return [*super().losses(truth), pull]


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
