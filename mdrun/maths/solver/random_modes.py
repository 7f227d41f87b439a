"""Modes whose gradients are random estimates, and whose bounds hold in expectation."""

import math

from mdrun.maths.choice import Need
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels.draws import stream_key, uniform
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill
from mdrun.maths.needs import LINEAR, NO_PENALTY, UNIT_SIMPLEX, one_of
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.solver.modes import Offline, Online, capped
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, Vector


class Stochastic(Offline):
    """Each step sees `batch_size` rows, drawn with replacement. Checkpoints see all rows."""

    name = "stochastic"
    per_row = True
    is_exact = False

    needs = (
        Need(
            "a mean of rows, or a problem of your own with sample(x, rng)",
            lambda plan: plan.problem.samples or plan.problem.own_noise,
            "Choose a loss such as hinge, logistic or squared, or l1 with problem.data.",
        ),
    )

    @property
    def rows_a_play(self) -> int:
        return 0 if self.problem.own_noise else self.options.batch_size

    def losses(self, probe: Probe) -> list[Stage]:
        estimates = self.problem.own_noise or self.problem.sampled_oracle
        return estimates(probe, self.options.batch_size, self.options.seed)

    def iterate_values(self, run: Recorder, t: int, reported: Vector) -> dict[str, Vector]:
        """f(x_t) is never taken on all rows, so the last point is x_{t+1}, as for point=last."""
        last = reported if run.plan.output.is_last else self.problem.objective(run.x.entries)
        return {"gap_last": capped(last)}

    def lower_bound(self, run: Recorder, t: int, points: Matrix, value: Vector) -> Vector:
        """Sampled tangents bound nothing, so this takes a full one."""
        return self._by_tangents(points, value)


class Bandit(Online):
    """Each round draws one arm from x_t, pays its loss and sees nothing else."""

    key, is_exact = "feedback=bandit", False
    uncertified = "a bandit does not see the losses of the other arms"
    unobserved = "the bandit's bound rests on the expected size of its estimates"

    needs = (
        *(LINEAR, NO_PENALTY, UNIT_SIMPLEX),
        Need("losses between 0 and 1", lambda plan: _has_unit_losses(plan.problem)),
        Need("mirror=entropy or tsallis", lambda plan: plan.geometry.bandit),
        one_of("method", "mirror_descent", "dual_averaging", "custom"),
    )

    @classmethod
    def noise(cls, geometry: Geometry, gradient_bound: float) -> tuple[float, float, float]:
        constants = geometry.bandit
        assert constants is not None
        return math.inf, constants.variance, constants.offset

    @classmethod
    def voids(cls, plan: Plan) -> str | None:
        if plan.problem.is_reactive:
            return "the bandit's bound needs losses that do not react to the play"
        if plan.schedule.reads_gradients:
            return "the bandit's bound needs steps that do not depend on the random draws"
        return None

    @classmethod
    def qualifier(cls, geometry: Geometry) -> str:
        _, variance, offset = cls.noise(geometry, math.inf)
        distance = f" and R² + {offset:g} for R²" if offset else ""
        return f" with bandit feedback, in expectation, with {variance:.4g} for G²/(2α){distance}"

    def losses(self, seen: Probe) -> list[Stage]:
        truth, key = Probe.at(seen.point), stream_key(self.options.seed, "arms")
        pull = _pull_arm(key, seen.point, truth.gradient, seen.gradient, seen.value)
        return [*super().losses(truth), pull]


def _has_unit_losses(problem: Oracle) -> bool:
    least, greatest = problem.loss_range() if problem.is_linear else (0, 1)
    return 0 <= least <= greatest <= 1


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
