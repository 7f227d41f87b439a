"""Solve on the columns that matter, look at all of them once, and repeat."""

from mdrun.maths.bounds.theorems import NoTheorem, Output, Theorem
from mdrun.maths.choice import Need
from mdrun.maths.kernels.stage import PythonStage
from mdrun.maths.needs import NO_KINKS, OFFLINE, one_of
from mdrun.maths.oracles.working_set import fits, improve
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class WorkingSet(CompiledMethod):
    """The quickest way to a sparse model. A step reads all the data once."""

    takes_steps = False
    needs = (
        *(OFFLINE, NO_KINKS, Need("a loss on rows", lambda plan: plan.problem.samples)),
        Need(
            "problem.lasso above 0, or penalty=lasso or group_lasso",
            lambda plan: fits(plan.problem.penalty),
        ),
        *(one_of("constraint", "unconstrained"), one_of("mirror", "euclidean")),
    )

    def step(self, run: Recorder) -> None:
        rows, tol, x, work = (
            run.plan.problem.as_rows(),
            run.plan.options.tol,
            run.x,
            run.further_evaluations,
        )
        assert rows is not None

        def solve_a_block(t: int) -> None:
            # The certificate is about the violation times ‖x*‖₁, which is at most F(x)/λ.
            share = max((tol or 0.0) / 2 / (abs(here.value[0]) or 1.0), 1e-14)
            work[0] += improve(rows, entries, here.gradient[0], share)

        with run.when(run.t <= 1):
            here, entries = run.evaluate(x), x.entries[0]
        run.count(here)
        run.add(PythonStage(solve_a_block))
        run.at_hand = run.evaluate(x)
        run.copy(here, run.at_hand)

    def theorem(self, plan: Plan) -> Theorem:
        return _Certified()

    def batches(self) -> bool:
        return False

    def figures(self, plan: Plan) -> dict[str, float]:
        return {}


class _Certified(NoTheorem):
    output, is_watched = Output.LAST, True

    def __init__(self) -> None:
        super().__init__("Working sets", "working_set has gap_certified in their place")
