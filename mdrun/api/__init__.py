"""The mathematics without Hydra, MLflow or files."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack, cast
from weakref import WeakValueDictionary

from mdrun.api.parts import as_objects
from mdrun.errors import InputError, MdrunError, MismatchError
from mdrun.maths.adapters.methods import adapted_method
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.options import Measure, Options, StepSize
from mdrun.maths.oracles.problem import Problem
from mdrun.maths.penalties.base import Penalty
from mdrun.maths.penalties.none import NoPenalty
from mdrun.maths.proof.hypotheses import Hypotheses, proof_plan
from mdrun.maths.proof.verdict import find_proof
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.solver.comparator import reference_for
from mdrun.maths.solver.planning import make_plan, place
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.solving import solve_plan
from mdrun.maths.steps.base import Method
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.worst import DIM, Finding, find_worst, stress_plan
from mdrun.results.controls import Across, Controls, Scale
from mdrun.support.arrays import Matrix, Vector
from mdrun.support.checks import suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_HEADLINE = ("bound_proven", "gap", "gap_certified", "bound", "ratio", "objective")
# Users' methods that have run in place. By id, as a dataclass has no hash.
_used: WeakValueDictionary[int, Method] = WeakValueDictionary()

ProblemLike: TypeAlias = Problem | str | Callable[[Vector], tuple[float, Vector]]
ScheduleLike: TypeAlias = Schedule | str | Callable[..., float] | None
PenaltyLike: TypeAlias = Penalty | type[Penalty] | str | None


class RunOptions(TypedDict, total=False):
    """The command line's top-level keys of the same names."""

    steps: int | Literal["auto"]
    dim: int
    seed: int
    mode: Literal["offline", "online", "stochastic"] | None
    batch_size: int
    feedback: Literal["full", "bandit"]
    start: Literal["center", "random", "optimum"] | Sequence[float] | Vector
    tol: float | None
    checkpoints: int | Literal["all"] | Sequence[int]
    reference: Literal["auto", "none", "solve"]
    reference_seconds: float
    optimum: float | None
    distance: float | None
    path: bool
    measure: Measure | None
    point: Literal["auto", "mean", "last"]
    instance_seed: int | None


class Result(BareResult):
    """A figure that does not exist is absent from `metrics` and `curves`, and `notes` says why."""

    instance: Matrix | None = None  # From `stress` or `prove`: the table of the worst instance.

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

    def plot(
        self,
        axes: "Axes | None" = None,
        *,
        label: str | None = None,
        y: str | None = None,
        x: Across = "step",
        scale: Scale | None = None,
        bounds: bool = True,
        labels: Mapping[str, str] | None = None,
    ) -> "Axes":
        """The gap under its bounds, or the curve `y`, on these axes or on a new pyplot figure.

        Runs on the same axes get their own colours, and `label` names this one in the legend.
        """
        from mdrun.results.report.single import plot_run

        controls = Controls(y, x, scale, bounds, {} if labels is None else labels)
        return plot_run(axes, {"step": self.steps, **self.curves}, controls, label)


def solve(
    problem: ProblemLike,
    constraint: Constraint | str | None = None,
    mirror: MirrorMap | str | None = None,
    schedule: ScheduleLike = None,
    method: Method | str | None = None,
    *,
    penalty: PenaltyLike = None,
    eta: float | str = "auto",
    eta_scale: float = 1.0,
    **options: Unpack[RunOptions],
) -> Result:
    """Run once. A part is an object or the name of a choice, and one left out is the command's.

    The problem may also be a function that returns a value and a subgradient.
    """
    parts = as_objects(
        problem=problem,
        constraint=constraint,
        mirror=mirror,
        schedule=schedule,
        method=method,
        penalty=penalty,
    )
    return _solve(parts, [StepSize(eta, eta_scale)], _checked(options, parts))[0]


def solve_many(
    problem: ProblemLike,
    constraint: Constraint | str | None = None,
    mirror: MirrorMap | str | None = None,
    schedule: ScheduleLike = None,
    method: Method | str | None = None,
    *,
    penalty: PenaltyLike = None,
    etas: Iterable[float | str],
    **options: Unpack[RunOptions],
) -> list[Result]:
    """`solve` for each step size. The runs advance together and share the reference optimum."""
    if isinstance(etas, str) or not isinstance(etas, Iterable):
        raise InputError(f"etas must be a list, such as [{etas!r}]. For one step size, use solve.")
    parts = as_objects(
        problem=problem,
        constraint=constraint,
        mirror=mirror,
        schedule=schedule,
        method=method,
        penalty=penalty,
    )
    return _solve(parts, [StepSize(eta) for eta in etas], _checked(options, parts))


def stress(
    constraint: Constraint | str | None = None,
    mirror: MirrorMap | str | None = None,
    schedule: ScheduleLike = None,
    method: Method | str | None = None,
    *,
    penalty: PenaltyLike = None,
    eta: float | str = "auto",
    eta_scale: float = 1.0,
    functions: Literal["lipschitz", "smooth"] = "lipschitz",
    G: float = 1.0,
    L: float = 1.0,
    budget: int = 2_000_000,
    **options: Unpack[RunOptions],
) -> Result:
    """Search for the problem on which the method does worst, and run it there.

    If the method fails on some instance, the error has that one's table as its `instance`.
    """
    if type(as_objects(penalty=penalty)["penalty"]) is not NoPenalty:
        raise MismatchError(
            "stress searches losses without a penalty. Remove penalty, or run it with solve."
        )
    parts = as_objects(constraint=constraint, mirror=mirror, schedule=schedule, method=method)
    step_size, assumptions = StepSize(eta, eta_scale), Assumptions(functions, G, L, budget)
    plan = stress_plan(**parts, options=_checked(options, parts, DIM), assumptions=assumptions)
    finding = find_worst(plan, step_size)
    return _run_on(finding, parts, step_size, finding.amended)


def prove(
    constraint: Constraint | str | None = None,
    mirror: MirrorMap | str | None = None,
    schedule: ScheduleLike = None,
    method: Method | str | None = None,
    *,
    eta: float | str = "auto",
    eta_scale: float = 1.0,
    functions: Literal["lipschitz", "smooth", "relative"] = "lipschitz",
    G: float = 1.0,
    L: float = 1.0,
    mu: float = 0.0,
    **options: Unpack[RunOptions],
) -> Result:
    """Compute `bound_proven`, a limit on the gap after `steps` steps for every such function.

    `verdict` says whether the method's own claim is "proven", "false" or "open". If a worst
    instance is known, the other figures are those of a real run on it.
    """
    parts = as_objects(constraint=constraint, mirror=mirror, schedule=schedule, method=method)
    step_size, hypotheses = StepSize(eta, eta_scale), Hypotheses(functions, G, L, mu)
    plan = proof_plan(**parts, options=_checked(options, parts, DIM), hypotheses=hypotheses)
    proof = find_proof(plan, step_size)
    if proof.finding is None:
        return Result(**vars(proof.amended(None)))
    return _run_on(proof.finding, parts, step_size, proof.amended)


def _run_on(
    finding: Finding,
    parts: dict[str, Any],
    step_size: StepSize,
    amended: Callable[[BareResult], BareResult],
) -> Result:
    """The ordinary run on a worst instance. Its result, or its error, has that one's table."""
    try:
        (ordinary,) = _solve(
            parts | {"problem": finding.instance.problem}, [step_size], finding.options
        )
    except MdrunError as error:
        vars(error)["instance"] = finding.instance.table
        raise
    result = amended(ordinary)
    vars(result)["instance"] = finding.instance.table
    return cast(Result, result)


def _checked(given: Mapping[str, Any], parts: dict[str, Any], dim: int = Options.dim) -> Options:
    known = list(RunOptions.__annotations__)
    for name in given.keys() - known:
        raise InputError(
            f"There is no option {name} here.{suggestion(name, known)} The options are "
            f"{', '.join(known)}. A part's own keys go to its class: mdrun.Logistic(ridge=0.1)."
        )
    options = Options(**given)
    if not isinstance(options.start, str):
        count = len(options.start)
        dim = count if parts["constraint"].holds_vectors else math.isqrt(count)
    return options if "dim" in given else replace(options, dim=dim)


def _solve(parts: dict[str, Any], step_sizes: list[StepSize], options: Options) -> list[Result]:
    instance = place(parts["problem"], parts["constraint"], options, parts.get("penalty"))
    method = adapted_method(given := parts["method"], in_place=len(step_sizes) == 1)
    plan = make_plan(instance, parts["mirror"], parts["schedule"], method, options)
    notes = (
        f"This {type(given).__name__} object has run before, so it starts with whatever that run "
        "left on it. Make a new one for a fresh start.",
    ) * (id(given) in _used)
    if getattr(method, "unused", None) is parts["method"]:
        _used[id(given)] = given
    results = []
    for outcome in solve_plan(plan, step_sizes, reference_for(plan)):
        if isinstance(outcome, MdrunError):
            raise outcome
        results.append(Result(**vars(replace(outcome, notes=outcome.notes + notes))))
    return results
