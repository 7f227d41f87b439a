"""What a result says in words."""

from mdrun.maths.bounds.theorems import Output, Theorem, WeightedMean
from mdrun.maths.plan import Plan
from mdrun.maths.reference.certificate import UNBOUNDED_REACH
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.modes import mode_of
from mdrun.maths.solver.result import Aside
from mdrun.maths.users_code import shipped_name
from mdrun.support.arrays import Vector

_LOOSE_REFERENCE = 0.01
_BARELY = 0.5  # A rise in the logarithm of a weight, over a whole run.
STUCK = (
    "The line search has shortened its step to almost nothing, as it does at a kink or with a "
    "wrong gradient. For a function that is not smooth, use schedule=adaptive."
)


def not_finite(name: str, theorem: Theorem) -> str:
    if theorem.is_claim:
        return f"No {name}: the claim is not finite at any checkpoint."
    return f"No {name}: every step is zero, or its sums overflow."


def statement(plan: Plan, constants: dict[str, float], metrics: dict[str, float]) -> str:
    theorem = plan.theorem
    if "bound" not in metrics:
        return f"{theorem.title}: no bound is known before this run."
    lag = {Output.MEAN: ", plus λ‖x_1‖₁/t", Output.WEIGHTED_MEAN: ", plus η_1 λ‖x_1‖₁/Σ η_s"}
    added = lag.get(theorem.output, "") if plan.first_kink and not theorem.is_claim else ""
    symbols = {"eta": "η", "R2": "R²", "alpha": "α"}
    values = ", ".join(f"{symbols.get(name, name)} = {v:.4g}" for name, v in constants.items())
    return (
        f"{theorem.title}{plan.mode.qualifier(plan.geometry)}: {theorem.formula}{added}. "
        f"With {values} and t = {metrics['steps']:,.0f}, the bound is {metrics['bound']:.4g}."
    )


def caveats(
    plan: Plan,
    reference: Reference | NoReference,
    metrics: dict[str, float],
    objective: Vector,
) -> list[str]:
    notes, tol = [], plan.options.tol
    if not reference:
        instead = " Rely on gap_certified." * ("gap_certified" in metrics and "gap" not in metrics)
        if lacking := [name for name in ("gap", "bound_observed") if name not in metrics]:
            kind = str if "gap" in lacking else Aside
            notes.append(kind(f"No {' or '.join(lacking)}: {reference.reason}.{instead}"))
    elif reference.error > max(
        _LOOSE_REFERENCE * abs(metrics["gap"]),
        1e-9 * abs(reference.value),
        1e-12 * abs(objective[0]),
    ):
        notes.append(
            f"The optimum is proven only to within {reference.error:.2g}, "
            "so the true gap may be that much larger."
            + " A larger reference_seconds would narrow that."
            * reference.is_cut_short
        )
    if reference and reference.on_columns:
        notes.append(reference.on_columns)
    if reference and reference.is_local:
        notes.append(
            "On an unbounded set, optimum_error covers only the points within "
            f"{UNBOUNDED_REACH:g}·max(1, ‖x*‖∞) of x*."
        )
    if reference and reference.may_be_far and not _is_near(plan, reference):
        notes.append(
            Aside(
                "If there are many minimisers, x* need not be the nearest to the start, and cannot "
                "refute a stated distance. For a loss on rows, reference=solve finds the nearest."
            )
        )
    if "gap_certified" not in metrics:
        notes.append(Aside(f"No gap_certified: {mode_of(plan).why_uncertified(plan.problem)}."))
    if not plan.mode.is_exact and "bound" in metrics:
        notes.append("The bound holds in expectation: compare it with the mean gap over seeds.")
    if tol is not None and metrics["gap_certified"] > tol:
        notes.append(f"tol={tol:g} was not reached in {plan.steps:,} steps. Raise steps.")
    if _is_needlessly_slow(plan):
        notes.append(
            f"problem={plan.problem.name} is smooth, so schedule=backtracking would be far "
            "faster, as would method=accelerated."
        )
    # η times the regret is about what the steps add to the log weight of the best experts.
    gained = plan.constants.eta * metrics["steps"] * metrics.get("gap_tracking", 0.0)
    if shipped_name(plan.method) == "fixed_share" and 0 < gained < _BARELY:
        notes.append(
            "The weights of fixed_share barely moved, as its step is small for these losses. "
            "method=adahedge method.switches=1 tunes its own step, and follows a change too."
        )
    return notes


def _is_needlessly_slow(plan: Plan) -> bool:
    is_default = isinstance(plan.theorem, WeightedMean) and plan.schedule.is_constant
    return is_default and plan.mode.is_exact and bool(plan.problem.is_smooth)


def _is_near(plan: Plan, reference: Reference) -> bool:
    """Within a stated distance, x* has nothing to refute."""
    stated = plan.options.distance
    return stated is not None and plan.geometry.divergence(reference.point, plan.start) <= stated
