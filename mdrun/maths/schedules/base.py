"""What a schedule is, to its user and to the solver."""

import math
from abc import ABC

from mdrun.errors import InputError, MismatchError
from mdrun.maths.choice import Choice
from mdrun.maths.plan import Plan, ScheduleRules


class Schedule(Choice):
    """Step sizes. A new one needs only `rate`."""

    def rate(self, t: int) -> float:
        """η_t / eta, for t = 1, 2, …"""
        raise InputError(f"schedule={self.name} has no rate(t) that is known in advance.")


class CompiledSchedule(Schedule, ScheduleRules, ABC):
    """A schedule as the solver runs it."""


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
