"""The mathematics without Hydra, MLflow or files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mdrun.arrays import Matrix
from mdrun.errors import MdrunError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.methods.custom import compiled
from mdrun.maths.methods.mirror_descent import MirrorDescent
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.problem import Problem
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.schedules.fixed import Fixed
from mdrun.maths.solver.comparator import reference_for
from mdrun.maths.solver.options import Options, StepSize
from mdrun.maths.solver.planning import make_plan, place
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.solving import run
from mdrun.maths.steps.base import Method
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.worst import DIM, find_worst, stress_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_HEADLINE = ("gap", "gap_certified", "bound", "ratio", "objective")


class Result(BareResult):
    """A figure that does not exist is absent from `metrics` and `curves`, and `notes` says why."""

    instance: Matrix | None = None  # From `stress`: the table of the worst instance.

    def __repr__(self) -> str:
        figures = (f"{name} {self.metrics[name]:.4g}" for name in _HEADLINE if name in self.metrics)
        return "\n  ".join(
            [
                f"Result after {self.steps[-1]:,} steps: {', '.join(figures)}",
                self.theorem,
                *(f"Violated: {violation}" for violation in self.violations),
                *(f"Note: {note}" for note in self.notes),
            ]
        )

    def to_frame(self) -> "DataFrame":
        """The curves, with a row for each checkpoint."""
        import pandas

        return pandas.DataFrame(self.curves, index=pandas.Index(self.steps, name="step"))

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """The gap under its bounds, on these axes or on a new pyplot figure."""
        from mdrun.results.report.single import draw_run

        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        draw_run(axes, {"step": self.steps, **self.curves})
        axes.legend(frameon=False)
        return axes


def solve(
    problem: Problem,
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule | None = None,
    method: Method | None = None,
    *,
    eta: float | str = "auto",
    eta_scale: float = 1.0,
    **options: Any,
) -> Result:
    """Run once, by default mirror descent with a fixed step.

    `options` are the command line's `steps`, `dim`, `seed`, `mode`, `batch_size`, `feedback`,
    `start`, `tol`, `checkpoints`, `reference`, `reference_seconds`, `optimum`, `distance` and
    `path`.
    """
    step_sizes = [StepSize(eta, eta_scale)]
    return _solve(problem, constraint, mirror, schedule, method, step_sizes, options)[0]


def solve_many(
    problem: Problem,
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule | None = None,
    method: Method | None = None,
    *,
    etas: Iterable[float | str],
    **options: Any,
) -> list[Result]:
    """`solve` for each step size. The runs advance together and share the reference optimum."""
    step_sizes = [StepSize(eta) for eta in etas]
    return _solve(problem, constraint, mirror, schedule, method, step_sizes, options)


def stress(
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule | None = None,
    method: Method | None = None,
    *,
    eta: float | str = "auto",
    eta_scale: float = 1.0,
    functions: str = "lipschitz",
    G: float = 1.0,
    L: float = 1.0,
    budget: int = 2_000_000,
    **options: Any,
) -> Result:
    """Search for the problem on which the method does worst, and run it there.

    If the method fails on some instance, the error has that one's table as its `instance`.
    """
    parts = constraint, mirror, schedule or Fixed(), method or MirrorDescent()
    step_size, assumptions = StepSize(eta, eta_scale), Assumptions(functions, G, L, budget)
    options.setdefault(
        "dim", DIM if isinstance(start := options.get("start", ""), str) else len(start)
    )
    finding = find_worst(stress_plan(*parts, Options(**options), assumptions), step_size)
    try:
        (ordinary,) = _solve(finding.instance.problem, *parts, [step_size], vars(finding.options))
    except MdrunError as error:
        vars(error)["instance"] = finding.instance.table
        raise
    result = finding.amended(ordinary)
    vars(result)["instance"] = finding.instance.table
    assert isinstance(result, Result)
    return result


def _solve(
    problem: Problem,
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule | None,
    method: Method | None,
    step_sizes: list[StepSize],
    given: dict[str, Any],
) -> list[Result]:
    options = Options(**given)
    instance = place(problem, constraint, options)
    method = compiled(method or MirrorDescent(), in_place=len(step_sizes) == 1)
    plan = make_plan(instance, mirror, schedule or Fixed(), method, options)
    results = []
    for outcome in run(plan, step_sizes, reference_for(plan)):
        if isinstance(outcome, MdrunError):
            raise outcome
        results.append(Result(**vars(outcome)))
    return results
