"""What the methods for experts share."""

from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.mirrors.entropy import Entropy
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.fixed import Fixed


def needs_of_hedge(plan: Plan) -> dict[str, bool]:
    return {
        "constraint=simplex with radius 1": is_unit_simplex(plan.problem.constraint),
        "mirror=entropy": isinstance(plan.mirror, Entropy),
        "schedule=fixed": isinstance(plan.schedule, Fixed),
        "start=center": plan.start.min() == plan.start.max(),
    }
