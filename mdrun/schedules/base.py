"""What the solver asks of a schedule."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from mdrun.arrays import Vector
from mdrun.bounds.constants import Constants
from mdrun.bounds.theorems import Theorem
from mdrun.errors import MismatchError
from mdrun.kernels.stage import Stage
from mdrun.mirrors.base import MirrorMap
from mdrun.part import Part
from mdrun.problems.base import Problem


@dataclass(frozen=True)
class Rates:
    """One entry for each run of a batch."""

    base: Vector  # η
    now: Vector  # η_t
    next: Vector  # η_{t+1}, for a method that looks ahead


@dataclass(frozen=True)
class Situation:
    """What a schedule may base its choice on."""

    problem: Problem
    mirror: MirrorMap
    constants: Constants
    theorem: Theorem
    looks_ahead: bool
    start: Vector
    per_row: bool


class Schedule(Part, ABC):
    is_constant = False
    reads_gradients = False

    @abstractmethod
    def recommended(self, situation: Situation) -> float:
        """The base step for eta=auto; 0 or infinite if every step is as good as any other."""

    @abstractmethod
    def stages(self, rates: Rates, squared_norm: Vector, situation: Situation) -> list[Stage]:
        """Stages that set the rates, after g_t is known. The rates start out equal to the base."""

    def own_theorem(self, problem: Problem, mirror: MirrorMap, mode: str) -> Theorem | None:
        """The theorem for mirror descent, if the schedule has its own. Checks its assumptions."""
        return None

    def adjusted(self, theorem: Theorem) -> Theorem:
        """The method's theorem, as it reads for these steps."""
        return theorem

    def constants(self, eta: float, situation: Situation) -> Constants:
        """Those of a run with this base step."""
        return replace(situation.constants, eta=eta)

    def check(self, eta: float, situation: Situation) -> None:
        """Raise MismatchError if the theorem does not cover this base step."""

    def figures(self, situation: Situation) -> dict[str, float]:
        """Constants that only this schedule uses."""
        return {}


def distance_to_travel(situation: Situation) -> float:
    """The theorem's own distance where that is finite, and otherwise R²."""
    constants = situation.constants
    for distance in (situation.theorem.distance(constants), constants.squared_radius):
        if distance < math.inf:
            return distance
    raise MismatchError(
        "eta=auto needs R², which is not known here: the set is unbounded or the mirror map gives "
        "no radius, and there is no reference optimum. Give a number, such as eta=0.1."
    )


def balanced_step(situation: Situation, rounds: float) -> float:
    """The η that minimises distance/η + η · variance · rounds."""
    variance = situation.constants.variance
    if variance == math.inf:
        raise MismatchError(
            "eta=auto needs G, a bound on the gradients, and none is known on this set. Give a "
            "number such as eta=0.1, or problem.lipschitz, or use schedule=adaptive."
        )
    distance = distance_to_travel(situation)
    return math.sqrt(distance / (variance * rounds)) if variance else math.inf
