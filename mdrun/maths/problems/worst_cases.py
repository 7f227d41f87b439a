"""For each theorem, an instance on which the gap comes close to the bound."""

import math

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill, set_scaled
from mdrun.maths.oracles.adversaries import Adversary, Orthogonal, UnitLosses
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.problems.game import Game
from mdrun.maths.problems.l1 import L1
from mdrun.maths.problems.linear import Linear
from mdrun.support import checks
from mdrun.support.arrays import Matrix


class WorstCase(Oracle):
    """The instance that is made for `theorem` and for the `horizon` T.

    conf/worst_case has the set, the map and the step that go with each.
    """

    def __init__(self, theorem: str = "offline_entropy", horizon: int | str = "auto") -> None:
        super().__init__()
        self._theorem = checks.one_of("problem.theorem", theorem, list(self._instances(1, 2)))
        self._horizon = 1000 if horizon == "auto" else checks.whole("problem.horizon", horizon)

    def instance(self) -> Oracle:
        super().instance()
        if self.dim < 2 and ("entropy" in self._theorem or self._theorem == "exp3"):
            raise MismatchError(f"problem.theorem={self._theorem} needs dim=2 or more.")
        problem = self._instances(self._horizon, max(self.dim, 2))[self._theorem]
        if problem.always_online and not self.is_online:
            raise MismatchError(f"problem.theorem={self._theorem} needs mode=online.")
        return problem.on(self.constraint, self.dim, self.seed, self.is_online)

    @staticmethod
    def _instances(steps: int, dim: int) -> dict[str, Oracle]:
        kink = np.ones((2, dim))  # |x_1 − x_2 + 1e-9| + the other weights
        kink[:, :2] = [[1, -1], [-1, 1]]
        return {
            "offline_euclidean": L1(center=[0.999999]),
            "offline_entropy": Game(kink + np.array([[1e-9], [-1e-9]])),
            "online_euclidean": Orthogonal(),
            "online_entropy": _Seesaw(),
            "smooth_euclidean": Linear([[1 / (2 * steps)]]),
            "smooth_entropy": Linear(5.421 / steps * (1 - np.eye(1, dim))),
            "accelerated": Linear([[4 / steps**2]]),
            "strongly_convex": _Shove(ridge=1.0, lipschitz=1.0),
            "exp3": _LateBloomer(),
        }


class _Seesaw(UnitLosses):
    """Two experts lose ±1 in turn, until the first wins the last 2.5/η rounds. The rest lose 1."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        eta = math.sqrt(2 * math.log(self.dim) / steps)
        return [_seesaw(steps - round(2.5 / eta), probe.gradient)]

    def loss_range(self) -> tuple[float, float]:
        return -1.0, 1.0


class _Shove(Adversary):
    """With its ridge of 1, the gradient is ±1 along the first axis, wherever the play is."""

    is_reactive = True

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_shove(probe.point, probe.gradient)]


class _LateBloomer(UnitLosses):
    """Every arm loses 1, but the first loses 0 in the last 30% of the rounds."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_bloom(round(0.7 * steps), probe.gradient)]


@Kernel
def _seesaw(t: int, until: int, losses: Matrix) -> None:
    first = 1.0 if t % 2 and t <= until else -1.0
    for k in range(len(losses)):
        fill(losses[k], 1.0)
        losses[k, 0], losses[k, 1] = first, -first


@Kernel
def _shove(t: int, point: Matrix, losses: Matrix) -> None:
    for k in range(len(losses)):
        set_scaled(losses[k], -1.0, point[k])
        losses[k, 0] += -1.0 if t % 2 else 1.0


@Kernel
def _bloom(t: int, after: int, losses: Matrix) -> None:
    for k in range(len(losses)):
        fill(losses[k], 1.0)
        losses[k, 0] = 0.0 if t > after else 1.0
