"""Nemirovski's mirror prox: both players look a step ahead, and then step along what they saw."""

import math
from dataclasses import replace

import numpy as np

from mdrun.arrays import Matrix, Vector, is_sparse, zero_rows
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output, Theorem
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.mirrors.entropy import Entropy
from mdrun.maths.needs import NO_PENALTY, OFFLINE, UNIT_SIMPLEX, one_of
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.row_stages import scoring
from mdrun.maths.plan import Plan
from mdrun.maths.problems.game import Game
from mdrun.maths.schedules.smooth import require_at_most
from mdrun.maths.spectrum import top_second_moment
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Direction, Point, Recorder


class MirrorProx(CompiledMethod):
    """The rate 1/T on a zero-sum game. The opponent takes the same map, from the centre."""

    needs = (
        *(one_of("problem", "game"), NO_PENALTY, OFFLINE, UNIT_SIMPLEX),
        *(one_of("mirror", "entropy", "euclidean"), one_of("schedule", "fixed")),
    )

    def step(self, run: Recorder) -> None:
        table = _Table(run)
        x, y, u, v = run.x, table.opponent(), run.point(), table.opponent()
        loss, gain = table.field(x, y)
        u.set(run.step(x, run.eta * loss))
        v.set(run.step(y, -run.eta * gain))
        loss, gain = table.field(u, v)
        x.set(run.step(x, run.eta * loss))
        y.set(run.step(y, -run.eta * gain))
        table.count(u, v, loss.entries)

    def theorem(self, plan: Plan) -> Theorem:
        return DualityGap(_opponents_radius(plan))

    def recommended(self, plan: Plan) -> float:
        return 1 / lipschitz if (lipschitz := _lipschitz(plan)) else math.inf

    def check(self, eta: float, plan: Plan) -> None:
        largest = self.recommended(plan)
        require_at_most(eta, largest, "method=mirror_prox needs eta ≤ 1/L", "Lower eta.")

    def figures(self, plan: Plan) -> dict[str, float]:
        both = plan.theorem.distance(plan.constants)
        return {"eta": plan.constants.eta, "R2": both, "L": _lipschitz(plan)}


class DualityGap(Theorem):
    title = "Mirror prox"
    formula = "f(x̄) − f* ≤ R²/(ηt), with both players' R²"
    output, is_watched = Output.PAIR, True

    def __init__(self, opponents_radius: float) -> None:
        self._opponents = opponents_radius

    def distance(self, constants: Constants) -> float:
        return constants.squared_radius + self._opponents

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / (sums.eta * t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return (distance + self._opponents) / (sums.eta * t)


class _Table:
    """The words that only a game needs."""

    def __init__(self, run: Recorder) -> None:
        self._run, self._rows = run, _game(run.plan).losses
        columns = self._rows.T
        self._columns = columns.tocsr() if is_sparse(columns) else np.ascontiguousarray(columns)

    def opponent(self) -> Point:
        mirror, centre = _opponent(self._run.plan)
        return Point(self._run, mirror, mirror.iterates(centre, self._run.runs))

    def field(self, x: Point, y: Point) -> tuple[Direction, Direction]:
        """Aᵀy and Ax"""
        loss, gain = zero_rows(*x.entries.shape), zero_rows(*y.entries.shape)
        self._run.add(scoring(self._columns, y.entries, loss), scoring(self._rows, x.entries, gain))
        self._run.evaluations_a_step += 1
        return self._run.direction(loss), self._run.direction(gain)

    def count(self, x: Point, y: Point, loss: Matrix) -> None:
        """<Aᵀy, ·> lies under f, so the mean of these lines certifies the mean of the plays."""
        run, line = self._run, replace(Probe.at(x.entries), gradient=loss)
        run.opponent_sum = np.zeros_like(y.entries)
        run.add(_settle(x.entries, y.entries, loss, line.value, run.opponent_sum))
        run.count(line)


def _game(plan: Plan) -> Game:
    assert isinstance(plan.problem, Game)
    return plan.problem


def _opponent(plan: Plan) -> tuple[MirrorMap, Vector]:
    replies = _game(plan).replies
    return plan.mirror.on(Simplex(), replies), Simplex().center(replies)


def _opponents_radius(plan: Plan) -> float:
    mirror, centre = _opponent(plan)
    return max(0.0, mirror.squared_radius(centre))


def _lipschitz(plan: Plan) -> float:
    game = _game(plan)
    if isinstance(plan.mirror, Entropy):
        return float(game.remembered("top entry", lambda: abs(game.losses).max()))
    return math.sqrt(game.replies * game.remembered("top", lambda: top_second_moment(game.losses)))


@Kernel
def _settle(t: int, x: Matrix, y: Matrix, loss: Matrix, value: Vector, y_sum: Matrix) -> None:
    for k in range(len(x)):
        value[k] = dot(loss[k], x[k])
        add_scaled(y_sum[k], 1.0, y[k])
