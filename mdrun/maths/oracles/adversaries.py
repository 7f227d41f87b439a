"""Opponents that choose a linear loss in every round."""

import math
from abc import ABC, abstractmethod

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.draws import uniform
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.vector import add_scaled, dot, fill, scale, set_scaled
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle, Stream
from mdrun.maths.oracles.cost import Cost
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Matrix, Vector


class Adversary(Oracle, ABC):
    name = "linear"
    always_online = True

    @abstractmethod
    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        """Stages that write this round's loss vector. `totals` sums the earlier ones."""

    def loss_range(self) -> tuple[float, float]:
        return 0.0, 1.0

    def instance(self) -> Oracle:
        if self.is_reactive and not (self.constraint.bounded or self.penalty.curvature):
            raise MismatchError(
                "An adversary that reacts to the play needs a bounded set or a ridge."
            )
        return self

    def stream(self, probe: Probe, steps: int) -> Stream:
        totals = np.zeros_like(probe.point)
        charge = _charge(probe.point, probe.gradient, probe.value, totals)
        return Stream(
            stages=[*self.choose(probe, totals, steps), charge],
            losses_of=lambda points: lambda t: np.einsum("kj,kj->k", totals, points),
            totals=totals,
            summed=lambda t: totals,
        )

    def mean_over(self, steps: int) -> Oracle:
        stream = self.stream(Probe.at(np.zeros((1, self.dim))), steps)
        Loop(stream.stages).run(1, steps)
        assert stream.totals is not None
        return self.handed_to(Cost(stream.totals[0] / steps))


class UnitLosses(Adversary):
    """All that is known of its losses' size is that each lies between −1 and 1."""

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return norm.dual_of_signs(self.dim)


class RandomLosses(UnitLosses):
    """Independent 0/1 losses, with a seeded rate for each expert."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        rates = draws.generator(self.seed, "instance").random(self.dim)
        return [_toss(rates, draws.stream_key(self.seed, "losses"), probe.gradient)]


class OneGood(Adversary):
    """0 for the first expert and 1 for the rest."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_first_against_rest(0, probe.gradient)]

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return float(norm.dual(1 - np.eye(1, self.dim))[0])


class Switch(Adversary):
    """The first expert is the only bad one for a third of the rounds, then the only good one."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_first_against_rest(steps // 3, probe.gradient)]

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        first = np.eye(1, self.dim)
        return float(norm.dual(np.vstack([first, 1 - first])).max())


class Shifting(UnitLosses):
    """0/1 losses at the rate 0.5, but 0.2 for one expert, who changes after each fifth."""

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_toss_for_a_leader(steps, draws.stream_key(self.seed, "losses"), probe.gradient)]


class Drifting(UnitLosses):
    """A wave that passes through the experts ever more slowly: n times in n³ rounds.

    The squares of the changes from round to round have a finite sum.
    """

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_wave(probe.gradient)]


class HitHeaviest(Adversary):
    """1 for the expert with the largest weight (the first, in a tie) and 0 for the rest."""

    is_reactive = True

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_hit_heaviest(probe.point, probe.gradient)]

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return norm.l2_ratio()


class Orthogonal(Adversary):
    """A unit vector orthogonal to the point and to the past losses' sum, in three coordinates."""

    is_reactive = True

    def instance(self) -> Oracle:
        if self.dim < 3:
            raise MismatchError("problem.adversary=orthogonal needs dim=3 or more.")
        return super().instance()

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        return [_orthogonal(probe.point, totals, probe.gradient, np.empty((2, 3)))]

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return norm.l2_ratio()

    def loss_range(self) -> tuple[float, float]:
        return -1.0, 1.0


ADVERSARIES: dict[str, type[Adversary]] = {
    "random": RandomLosses,
    "one_good": OneGood,
    "switch": Switch,
    "shifting": Shifting,
    "drifting": Drifting,
    "adaptive": HitHeaviest,
    "orthogonal": Orthogonal,
}


@Kernel
def _charge(t: int, point: Matrix, losses: Matrix, value: Vector, totals: Matrix) -> None:
    for k in range(len(point)):
        value[k] = dot(losses[k], point[k])
        add_scaled(totals[k], 1.0, losses[k])


@Kernel
def _toss(t: int, rates: Vector, key: int, losses: Matrix) -> None:
    for k in range(len(losses)):
        for j in range(rates.size):
            losses[k, j] = 1.0 if uniform(key, t * rates.size + j) < rates[j] else 0.0


@Kernel
def _toss_for_a_leader(t: int, steps: int, key: int, losses: Matrix) -> None:
    dim = losses.shape[1]
    leader = 5 * (t - 1) // steps % dim
    for k in range(len(losses)):
        for j in range(dim):
            losses[k, j] = 1.0 if uniform(key, t * dim + j) < (0.2 if j == leader else 0.5) else 0.0


@Kernel
def _wave(t: int, losses: Matrix) -> None:
    dim, turns = losses.shape[1], t ** (1 / 3)
    for k in range(len(losses)):
        for j in range(dim):
            losses[k, j] = (1.0 + math.sin(2 * math.pi * (turns + j / dim))) / 2


@Kernel
def _first_against_rest(t: int, bad_rounds: int, losses: Matrix) -> None:
    first = 1.0 if t <= bad_rounds else 0.0
    for k in range(len(losses)):
        fill(losses[k], 1.0 - first)
        losses[k, 0] = first


@Kernel
def _hit_heaviest(t: int, point: Matrix, losses: Matrix) -> None:
    for k in range(len(point)):
        heaviest = 0
        for j in range(point.shape[1]):
            if point[k, j] > point[k, heaviest]:
                heaviest = j
        fill(losses[k], 0.0)
        losses[k, heaviest] = 1.0


@helper
def _unit_part_across(out: Vector, vector: Vector, unit: Vector) -> bool:
    """Write the direction of `vector`'s part orthogonal to `unit`; False if that is rounding."""
    set_scaled(out, 1.0, vector)
    before = dot(out, out)
    for _ in range(2):  # A second pass removes what cancellation left.
        add_scaled(out, -dot(out, unit), unit)
    after = dot(out, out)
    if after <= 1e-24 * before:
        return False
    scale(out, 1.0 / math.sqrt(after))
    return True


@Kernel
def _orthogonal(t: int, point: Matrix, totals: Matrix, losses: Matrix, plane: Matrix) -> None:
    u, v = plane[0], plane[1]
    for k in range(len(point)):
        g = losses[k]
        fill(g, 0.0)
        fill(v, 0.0)
        if not (_unit_part_across(u, totals[k], v) or _unit_part_across(u, point[k], v)):
            g[0] = 1.0
            continue
        if not _unit_part_across(v, point[k], u):
            g[0 if abs(u[0]) < 0.5 else 1] = 1.0  # Any axis that is not near u completes the plane.
            _unit_part_across(v, g, u)
        for j in range(3):
            a, b = (j + 1) % 3, (j + 2) % 3
            g[j] = u[a] * v[b] - u[b] * v[a]
