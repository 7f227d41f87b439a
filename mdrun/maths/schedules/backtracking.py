"""η_t is the first trial that passes the test of smoothness."""

from mdrun.maths.bounds.smooth import SearchedSteps
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course, Situation
from mdrun.maths.schedules.smooth import for_mirror, require_smoothness


class Backtracking(CompiledSchedule):
    """A line search for an offline smooth problem. It needs no L, and `eta` is its first trial."""

    searches = True

    def own_theorem(self, course: Course) -> Theorem:
        require_smoothness(course, "schedule=backtracking")
        return for_mirror(SearchedSteps(), course)

    def recommended(self, situation: Situation) -> float:
        return 1.0
