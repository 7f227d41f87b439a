"""What the methods for experts share."""

from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.mirrors.entropy import Entropy
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.fixed import Fixed
from mdrun.maths.schedules.situation import Course


def needs_of_hedge(course: Course, schedule: CompiledSchedule) -> dict[str, bool]:
    return {
        "constraint=simplex with radius 1": is_unit_simplex(course.problem.constraint),
        "mirror=entropy": isinstance(course.mirror, Entropy),
        "schedule=fixed": isinstance(schedule, Fixed),
        "start=center": course.start.min() == course.start.max(),
    }
