"""What methods and schedules may base their choices on."""

from dataclasses import dataclass

from mdrun.arrays import Vector
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.problems import objective
from mdrun.maths.problems.base import Problem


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
        return objective.smoothness(self.problem, self.mirror.norm)


@dataclass(frozen=True)
class Situation(Course):
    constants: Constants
    theorem: Theorem
    looks_ahead: bool  # x_{t+1} takes the step η_{t+1}.
