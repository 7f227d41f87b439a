"""What a schedule is, to its user and to the solver."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from mdrun.arrays import Vector
from mdrun.errors import InputError, MismatchError
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.choice import Choice, Need
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.plan import Plan


class Schedule(Choice):
    """Step sizes. A new one needs only `rate`."""

    def rate(self, t: int) -> float:
        """η_t / eta, for t = 1, 2, …"""
        raise InputError(f"schedule={self.name} has no rate(t) that is known in advance.")


@dataclass(frozen=True)
class Rates:
    """One entry for each run of a batch."""

    base: Vector  # η
    now: Vector  # η_t
    next: Vector  # η_{t+1}, for a method whose x_{t+1} takes it


class CompiledSchedule(Schedule, ABC):
    """A schedule as the solver runs it."""

    needs: tuple[Need, ...] = ()
    is_constant = False
    never_rises = True
    stalls = False  # Some step is 0 by design, so 1/η_t is infinite.
    reads_gradients = False
    searches = False  # The method tries steps until one passes a test.

    @abstractmethod
    def recommended(self, plan: Plan) -> float:
        """The base step for eta=auto; 0 or infinite if every step is as good as any other."""

    def over(self, steps: int) -> "CompiledSchedule":
        """This schedule for a horizon."""
        return self

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        """Stages that set the rates, after g_t is known. The rates start out equal to the base."""
        return []

    def own_theorem(self, plan: Plan) -> Theorem | None:
        """The theorem for mirror descent, if the schedule has its own."""
        return None

    def adjusted(self, theorem: Theorem) -> Theorem:
        """The method's theorem, as it reads for these steps."""
        return theorem

    def constants(self, eta: float, plan: Plan) -> Constants:
        """Those of a run with this base step."""
        return replace(plan.constants, eta=eta)

    def check(self, eta: float, plan: Plan) -> None:
        """Raise MismatchError if the theorem does not cover this base step."""

    def figures(self, plan: Plan) -> dict[str, float]:
        """Constants that only this schedule uses."""
        return {}


def distance_to_travel(plan: Plan) -> float:
    """The theorem's own distance where that is finite, and otherwise R²."""
    constants = plan.constants
    for distance in (plan.theorem.distance(constants), constants.squared_radius):
        if distance < math.inf:
            return distance
    raise MismatchError(
        "eta=auto needs R², which is not known here: the set is unbounded or the mirror map gives "
        "no radius, and there is no proven reference optimum. Give a number such as eta=0.1, or "
        "distance."
    )


def balanced_step(plan: Plan, rounds: float) -> float:
    """The η that minimises distance/η + η · variance · rounds."""
    variance = plan.constants.variance
    if variance == math.inf:
        raise MismatchError(
            "eta=auto needs G, a bound on the gradients, and none is known on this set. Give a "
            "number such as eta=0.1, or problem.lipschitz (for custom_loss, problem.steepest), "
            "or use schedule=adaptive."
        )
    distance = distance_to_travel(plan)
    return math.sqrt(distance / (variance * rounds)) if variance else math.inf
