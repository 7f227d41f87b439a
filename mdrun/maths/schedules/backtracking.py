"""η_t is the first trial that passes the test of smoothness."""

from mdrun.maths.bounds.smooth import SearchedSteps
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.smooth import require_smoothness


class Backtracking(CompiledSchedule):
    """A line search for an offline smooth problem. It needs no L, and `eta` is its first trial."""

    searches = True

    def own_theorem(self, plan: Plan) -> Theorem:
        require_smoothness(plan, "schedule=backtracking")
        return SearchedSteps()

    def recommended(self, plan: Plan) -> float:
        return 1.0
