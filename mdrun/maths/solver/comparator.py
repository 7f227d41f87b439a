"""The point x* that a plan's runs are compared with."""

from collections.abc import Callable
from typing import Any

from mdrun.maths.oracles.base import Oracle
from mdrun.maths.plan import Plan
from mdrun.maths.reference.iterative import Budget
from mdrun.maths.reference.nearest import nearest_minimiser
from mdrun.maths.reference.search import NoReference, Reference, find_reference


def reference_for(
    plan: Plan, progress: Callable[[float], None] = lambda fraction: None
) -> Reference | NoReference | None:
    """The one that all step sizes share. None if each run has its own."""
    if reason := plan.mode.why_no_reference(plan):
        return NoReference(reason)
    if plan.options.optimum is not None:
        return NoReference("optimum=F says nothing of where x* lies")
    if plan.options.reference == "none":
        return NoReference("reference=none")
    if plan.problem.is_reactive:
        return None
    budget = Budget(plan.options.reference_seconds, progress)
    return find_reference(plan.target(), plan.options.reference == "solve", budget, plan.start)


def nearest(plan: Plan, reference: Reference, target: Oracle | None = None) -> Reference:
    """Where R² is a distance to the minimisers, the nearest of them counts."""
    stated, geometry, start = plan.options.distance, plan.geometry, plan.start
    if plan.problem.constraint.bounded and (
        stated is None or geometry.divergence(reference.point, start) <= stated
    ):
        return reference
    # The next batch mostly asks for the same.
    latest: list[Any] = plan.problem.remembered("nearest", list)
    if target or not (latest and latest[0] is geometry and latest[1] == reference.point.tobytes()):
        any_size = plan.options.reference == "solve"
        found = nearest_minimiser(target or plan.target(), reference, geometry, start, any_size)
        latest[:] = geometry, reference.point.tobytes(), found
    kept: Reference = latest[2]
    return kept
