"""Tseng's accelerated method: gradients at y, long steps of z, and x as their running mean."""

from dataclasses import replace

from mdrun.maths.bounds.smooth import Acceleration, Restarted, SearchedAcceleration
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.kernels.stage import PythonStage
from mdrun.maths.needs import KNOWN_SMOOTHNESS, NO_KINKS, OFFLINE, one_of
from mdrun.maths.plan import Plan, ScheduleRules
from mdrun.maths.schedules import smooth
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.line_search import LineSearch
from mdrun.maths.steps.restart import restarting
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import checks

# A barrier lets z run away to infinity, while the search shrinks z's share of x to match. At this
# share the momentum is long dead, and the next trials would leave the range of float64.
_STALLED = 1e-50
_GOES_ON_PLAINLY = (
    "The acceleration stalled at step {:,}, as it may with a barrier. The later steps are those "
    "of mirror_descent, and bound stays where it was."
)


class Accelerated(CompiledMethod):
    """The rate 1/T² on a smooth problem. `restart` forgets the momentum when it stops paying."""

    needs = (
        one_of("schedule", "fixed", "smooth", "backtracking"),
        *(OFFLINE, NO_KINKS, replace(KNOWN_SMOOTHNESS, what="a known L, unless it backtracks")),
    )

    def __init__(self, restart: bool = False) -> None:
        self.restart = checks.flag("method.restart", restart)

    @property
    def may_be_traced(self) -> bool:  # type: ignore[override]
        return not self.restart

    def step(self, run: Recorder) -> None:
        x = run.x = run.blend()
        y, z, k = run.blend(), run.point(), run.number()
        k.set(k + 1)
        theta = 2 / (k + 1)
        y.set(run.mix(x, z, theta))
        g = run.play(y, weight=1 / theta)
        z.set(run.step(z, run.eta / theta * g))
        x.set(run.mix(x, z, theta))
        if self.restart:
            with restarting(run, run.latest.value, z):
                k.set(0)

    def under(self, schedule: ScheduleRules) -> CompiledMethod:
        return SearchingAcceleration(self.restart) if schedule.searches else self

    def theorem(self, plan: Plan) -> Theorem:
        return Restarted(Acceleration.needs_smoothness) if self.restart else Acceleration()

    def batches(self) -> bool:
        return not self.restart

    def recommended(self, plan: Plan) -> float:
        return smooth.Smooth().recommended(plan)

    def check(self, eta: float, plan: Plan) -> None:
        need, remedy = "method=accelerated needs eta ≤ α/L", smooth.SHORTER_OR_SEARCHED
        smooth.require_at_most(eta, self.recommended(plan), need, remedy)

    def figures(self, plan: Plan) -> dict[str, float]:
        return super().figures(replace(plan, schedule=smooth.Smooth()))


class SearchingAcceleration(CompiledMethod):
    name = "accelerated"

    def __init__(self, restart: bool) -> None:
        self.restart = restart

    def step(self, run: Recorder) -> None:
        x = run.x = run.blend()
        y, z, next_x, next_z = run.blend(), run.point(), run.blend(), run.point()
        total, has_momentum, search = run.number(), run.number(1), LineSearch(run)
        with search.trials() as eta:
            a = eta * ((total / eta + 0.25).sqrt() + 0.5)  # a² = η (total + a)
            theta = a / (total + a)
            y.set(run.mix(x, z, theta))
            here = run.evaluate(y, is_trial=True)
            next_z.set(run.step(z, a * run.direction(here.gradient)))
            next_x.set(run.mix(x, next_z, theta))
            there = run.at_hand = run.evaluate(next_x, is_trial=True)
            search.test(here, there, allowance=run.divergence(next_z, z) / (total + a))
        run.count(here, weight=a * has_momentum)
        run.add(run.tally.seeing(there.value))
        total.set(total + a)
        x.set(next_x)
        z.set(next_z)
        if self.restart:
            with restarting(run, there.value, z):
                total.set(0)
        elif run.geometry.is_barrier:
            # Plain steps only lower f, so the bound that has been reached goes on to hold.
            notes = run.notes
            with run.when(theta <= _STALLED):
                run.add(PythonStage(lambda t: notes.append(_GOES_ON_PLAINLY.format(t))))
                has_momentum.set(0)
                search.begin_again()
            with run.when(has_momentum <= 0):
                z.set(run.mix(x, x, has_momentum))
                total.set(0)

    def theorem(self, plan: Plan) -> Theorem:
        return Restarted() if self.restart else SearchedAcceleration()
