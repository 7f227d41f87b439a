"""η_t is the first trial that passes the test of smoothness."""

from mdrun.maths.bounds.smooth import SearchedSteps
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import NO_KINKS, OFFLINE, one_of
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule


class Backtracking(CompiledSchedule):
    """A line search for an offline smooth problem. It needs no L, and `eta` is its first trial."""

    searches = True
    needs = OFFLINE, NO_KINKS, one_of("method", "mirror_descent", "accelerated", "mirror_prox")

    def own_theorem(self, plan: Plan) -> Theorem:
        return SearchedSteps()

    def recommended(self, plan: Plan) -> float:
        return 1.0
