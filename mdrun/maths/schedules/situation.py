"""What methods and schedules may base their choices on."""

from dataclasses import dataclass

from mdrun.arrays import Vector
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.problems import objective
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.table import users_rows


@dataclass(frozen=True)
class Course:
    """What is fixed before a theorem is chosen."""

    problem: Problem
    mirror: MirrorMap
    mode: str
    start: Vector
    steps: int
    seed: int

    @property
    def smoothness(self) -> float:
        """L"""
        in_norm = objective.smoothness(self.problem, self.mirror.norm)
        return min(in_norm, self.problem.barrier_smoothness) if self.mirror.is_barrier else in_norm

    @property
    def plays_data(self) -> bool:
        return self.mode == "online" and users_rows(self.problem) is not None

    def first_gap(self) -> float:
        """The first tangent's certificate for x_1."""
        slope = objective.evaluate(self.problem, self.start)[1]
        return max(0.0, slope @ self.start + self.problem.constraint.support(-slope[None])[0])


@dataclass(frozen=True)
class Situation(Course):
    constants: Constants
    theorem: Theorem
    looks_ahead: bool  # x_{t+1} takes the step η_{t+1}.
    foreseen: dict[str, str]  # Constants from rounds yet to come, with the keys that replace them.
