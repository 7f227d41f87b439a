"""The words that only a game needs, for mirror prox and for users' methods."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.geometry.stepper import Stepper
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.row_stages import scoring
from mdrun.maths.plan import Plan
from mdrun.maths.problems.game import Game
from mdrun.maths.steps.vocabulary import Direction, Point, Recorder, Replies
from mdrun.support.arrays import Matrix, Vector, is_sparse, zero_rows


def game_of(plan: Plan) -> Game:
    assert isinstance(plan.problem, Game)
    return plan.problem


class Opponent:
    """The player of the rows. It takes the same map as we do, from the centre of its simplex."""

    def __init__(self, plan: Plan) -> None:
        self.dim: int = game_of(plan).replies
        self.geometry = geometry_of(plan.geometry.mirror, Simplex(), self.dim)

    @property
    def start(self) -> Vector:
        """y_1"""
        return Simplex().center(self.dim)

    @cached_property
    def R2(self) -> float:
        return max(0.0, self.geometry.squared_radius(self.start))

    def step(self, y: Vector, v: Vector) -> Vector:
        """argmin over its simplex of <v, ·> + D(·, y)"""
        try:
            y, v = users_code.as_vector(y, self.dim), users_code.as_vector(v, self.dim)
        except ValueError as fault:
            raise InputError(f"run.opponent.step was given {fault}.") from None
        return self._stepper.step(y, v)

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.geometry, self.start)


class Board:
    """Seats the opponent in a run. Its `y` is to it what `run.x` is to us."""

    def __init__(self, run: Recorder) -> None:
        self._run, self._rows = run, game_of(run.plan).losses
        columns = self._rows.T
        self._columns = columns.tocsr() if is_sparse(columns) else np.ascontiguousarray(columns)
        self._opponent = Opponent(run.plan)
        self.y = self.reply()
        run.replies = self._replies = Replies(self.y.entries, np.zeros_like(self.y.entries))

    def reply(self) -> Point:
        """A point of the opponent's, which starts as y_1."""
        geometry = self._opponent.geometry
        return Point(self._run, geometry, geometry.iterates(self._opponent.start, self._run.runs))

    def field(self, x: Point, y: Point) -> tuple[Direction, Direction]:
        """Aᵀy and Ax"""
        loss, gain = zero_rows(*x.entries.shape), zero_rows(*y.entries.shape)
        self._run.add(scoring(self._columns, y.entries, loss), scoring(self._rows, x.entries, gain))
        self._run.evaluations_a_step += 1
        return self._run.direction(loss), self._run.direction(gain)

    def count(self, x: Point, y: Point, loss: Matrix) -> None:
        """<Aᵀy, ·> lies under f, so the mean of these lines certifies the mean of the plays."""
        line = replace(Probe.at(x.entries), gradient=loss)
        self._run.add(_settle(x.entries, y.entries, loss, line.value, self._replies.total))
        self._run.count(line)


@Kernel
def _settle(t: int, x: Matrix, y: Matrix, loss: Matrix, value: Vector, y_sum: Matrix) -> None:
    for k in range(len(x)):
        value[k] = dot(loss[k], x[k])
        add_scaled(y_sum[k], 1.0, y[k])
