"""From a plan to its proven bound, and to whether the method's claim is proven, false or open."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from mdrun.errors import MdrunError, MismatchError
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.options import StepSize
from mdrun.maths.plan import Plan
from mdrun.maths.proof.hypotheses import STEPS, hypotheses_of
from mdrun.maths.proof.tracing import trace
from mdrun.maths.proof.units import Units
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.solving import base_step
from mdrun.maths.steps.base import Method
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.search import Watch
from mdrun.maths.stress.worst import Finding, find_worst, stress_plan

_TOLERANCE = 1e-6  # A claim this close below the bound, relatively, counts as proven.
_TRIALS = 10_000  # Of the search for a counterexample.
_UNUSED = 1e-7  # A weight below this share of the largest is the solver's noise.


@dataclass(frozen=True)
class Proof:
    plan: Plan
    bound: float | None  # None if the solver did not settle it.
    claim: float  # Infinite if there is none.
    inequalities: list[tuple[str, float]]  # In words, with their weights in the proof's units.
    finding: Finding | None = None  # The worst instance that is known.

    @property
    def holds(self) -> bool:
        """Whether there is a bound, and it covers the claim."""
        return self.bound is not None and self.claim >= self.bound * (1 - _TOLERANCE)

    def amended(self, result: BareResult | None) -> BareResult:
        """The result of the ordinary run on `finding`, if there is one, with the verdict."""
        steps = self.plan.steps
        result = result or BareResult(
            {"steps": float(steps)}, np.array([steps]), {}, self.plan.start, "", (), ()
        )
        gap, doubts = result.metrics.get("gap", -math.inf), []
        if self.bound is not None and gap > self.bound * (1 + _TOLERANCE):
            return replace(self, bound=None, inequalities=[]).amended(
                replace(result, notes=(_CONTRADICTED, *result.notes))
            )
        is_broken = result.violations and gap > result.metrics.get("bound", self.claim)
        verdict = "proven" if self.holds else "false" if is_broken else "open"
        if verdict != "false":  # Such as a claim that holds at T, but not before.
            doubts = [f"On that instance: {each}." for each in result.violations]
        figures = {"bound": self.claim, "bound_proven": self.bound}
        known = {
            name: value
            for name, value in figures.items()
            if value is not None and math.isfinite(value)
        }
        notes = [self._in_words(verdict, gap), statement(self.plan, self.bound)]
        if self.finding:
            notes.append(f"The worst instance: {self.finding.instance.description}.")
        return replace(
            result,
            metrics=result.metrics_with(known),
            theorem=result.theorem if "bound" in result.metrics else "",
            notes=(*notes, *doubts, *result.notes),
            violations=result.violations if verdict == "false" else (),
            verdict=verdict,
        )

    def _in_words(self, verdict: str, gap: float) -> str:
        horizon = f"for {self.plan.steps} step{'s' * (self.plan.steps > 1)}"
        claim = "The worst case" if self.claim == math.inf else f"The claim gap ≤ {self.claim:.6g}"
        low = "an unknown value" if gap == -math.inf else f"{gap:.6g}, which a real run reaches,"
        high = "infinity" if self.bound is None else f"the proven {self.bound:.6g}"
        if verdict == "open":
            return f"{claim} is open {horizon}. The worst gap lies between {low} and {high}."
        if verdict == "false":
            return f"{claim} is false: a real run breaks it, and ends with a gap of {gap:.6g}."
        claim = f"The bound gap ≤ {self.bound:.6g}" if self.claim == math.inf else claim
        return f"{claim} is proven {horizon}."


_CONTRADICTED = (
    "A real run exceeds the program's bound, so that is withheld. The method takes other steps on "
    "numbers than it did on symbols, as when they depend on run.dim."
)


def statement(plan: Plan, bound: float | None) -> str:
    """What has been proven, in full."""
    if bound is None:
        return (
            "Nothing is proven, as the solver's answer failed the check of its residuals. That "
            "happens if the worst gap is tiny beside the first, if the method diverges, or if "
            "there is no finite bound. On a set, a smooth f may be any amount higher at x_1, so "
            "judge point=last and not a mean."
        )
    given, geometry, radius = hypotheses_of(plan), plan.geometry, plan.constants.squared_radius
    strongly = f", and strongly convex with μ = {given.mu:.6g}" if given.mu else ""
    functions = {
        "lipschitz": f"every convex f whose subgradients are within G = {given.G:.6g}",
        "smooth": f"every convex f that is smooth with L = {given.L:.6g}{strongly}",
        "relative": f"every convex f for which LΦ − f is convex, with L = {given.L:.6g}",
    }[given.functions]
    judged = f"The gap of {plan.output.value}"
    if plan.mode.is_online:
        judged = "The mean regret against any x* within R² of the start"
        functions = f"all linear losses within G = {given.G:.6g}"
    largest = geometry.largest_divergence() if geometry.constraint.bounded else math.inf
    constants = f"D(x*, x_1) ≤ R² = {radius:.6g}" + f" and Dmax = {largest:.6g}" * (
        largest < math.inf
    )
    alpha = "" if given.functions == "relative" else f"α = {geometry.alpha:.6g} and "
    scope = f"That holds for every norm, map and set with {alpha}{constants}, and may not be tight"
    if geometry.is_round:
        sets = "without a set" if is_whole_space(geometry.constraint) else "over all convex sets"
        scope = (
            f"That is the exact Euclidean worst case {sets}, in any dimension, with {constants}, "
            "where the assumptions on f hold in the whole space"
        )
    return (
        f"{judged} is at most {bound:.6g} at t = {plan.steps}, for {functions}. {scope}. "
        f"It is about the method's steps for dim={plan.options.dim}, and says nothing "
        "of another number of steps."
    )


def find_proof(plan: Plan, step_size: StepSize, watch: Watch = lambda done, best: None) -> Proof:
    tape = trace(plan, base_step(plan, step_size)[0])
    from mdrun.maths.proof import any_norm, euclidean, rebuilding  # They are slow to import.

    units = Units(plan, tape)
    program = (euclidean if tape.is_euclidean else any_norm).program_for(plan, tape, units)
    found = program.solve(watch)
    used = np.flatnonzero(found.weights > _UNUSED * found.weights.max())
    inequalities = [(program.words[i], float(found.weights[i])) for i in used if found.bound]
    proof = Proof(plan, found.bound and found.bound * units.value, tape.claim, inequalities)
    finding = None
    if not (tape.has_set or plan.mode.is_online):
        finding = rebuilding.rebuilt(plan, tape, units, program, found, watch)
    if not (finding or proof.holds):
        finding = _searched(plan, step_size, watch)
    return replace(proof, finding=finding)


def _searched(plan: Plan, step_size: StepSize, watch: Watch) -> Finding | None:
    """None if `stress` has no problems of this class. One that is smooth in the norm is smooth
    relative to the map too."""
    given, is_smooth = hypotheses_of(plan), plan.problem.is_smooth
    kind, smoothness = ("smooth", plan.smoothness) if is_smooth else ("lipschitz", given.L)
    assumptions = Assumptions(kind, given.G, smoothness, _TRIALS * plan.steps)
    schedule, method = cast(Schedule, plan.schedule), cast(Method, plan.method)
    parts = plan.geometry.constraint, plan.geometry.mirror, schedule, method
    try:
        search = stress_plan(*parts, plan.options, assumptions)
    except MismatchError:
        return None
    return None if given.mu else find_worst(search, step_size, watch)


def is_provable(plan: Plan, step_size: StepSize) -> bool:
    """Whether a few steps of the method can be traced. The plan may be that of a search."""
    try:
        trace(replace(plan, steps=min(plan.steps, STEPS)), base_step(plan, step_size)[0])
    except MdrunError:
        return False
    return True
