"""What a run's own figures refute: a claim, a stated constant, convexity, or a theorem.

Each finding is a proof. The only slack is the rounding of the sizes that the run has met.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.bounds import order
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.run_batch import Trace
from mdrun.support.arrays import Vector

_VALUE_PRECISION = 1e-9
_POINT_PRECISION = 1e-4  # A solver finds x* far less exactly than its value.
_NOT_CONVEX = "the function is not convex, is noisy, or has a wrong gradient"


class Audit:
    def __init__(self, plan: Plan, trace: Trace, reference: Reference | NoReference) -> None:
        self._plan, self._trace, self._theorem = plan, trace, plan.theorem
        self._reference = reference or None
        self._rounding = order.rounding(trace.steps, plan.problem.oracle_precision)
        self._points = [plan.start, *([self._reference.point] if self._reference else [])]
        reached = np.fmax.accumulate(np.fmax(trace.sums.own["size"], 0.0))
        self._reach = reached + sum(map(plan.geometry.rounding_scale, self._points))
        self.longest = math.sqrt(trace.sums.top_square[-1])  # Of the gradients.

    def covers(self, gradient_bound: float) -> bool:
        """Whether no gradient was longer than this, but for rounding."""
        if self.longest <= gradient_bound * (1 + max(1e-9, self._rounding[0])):
            return True
        plan = self._plan  # Terms may cancel in a gradient that is all but 0.
        curvature = plan.problem.whole_smoothness(plan.geometry.norm)
        slack = self._rounding[0] * curvature * self._reach[-1]
        return bool(self.longest <= gradient_bound + slack < math.inf)

    @cached_property
    def distance(self) -> float:
        """D(x*, x_1)"""
        if self._reference is None:
            return math.nan
        return self._plan.geometry.divergence(self._reference.point, self._plan.start)

    @cached_property
    def is_far(self) -> bool:
        """Whether x* lies beyond the stated distance, as it may if there are other minimisers."""
        stated = self._plan.options.distance
        if stated is None:
            return False
        blur = (self._rounding[0] * self._reach[0]) ** 2 * self._plan.geometry.alpha
        return bool(self.distance > stated * (1 + _POINT_PRECISION) + blur)

    @cached_property
    def contradicts_distance(self) -> bool:
        if (reference := self._reference) is None or reference.may_be_far or not self.is_far:
            return False
        # A point that is only nearly optimal says little of where the minimiser lies.
        size = max(abs(reference.value), abs(self._trace.figures["objective"][0]))
        return reference.error <= _VALUE_PRECISION * size

    @cached_property
    def magnitude(self) -> Vector:
        """The size of the terms that a gap subtracts."""
        optimum = abs(
            self._reference.value if self._reference else self._plan.options.optimum or 0.0
        )
        moved = np.sqrt(self._trace.sums.top_square) * self._reach
        return np.asarray(np.abs(self._trace.figures["objective"]) + optimum + moved)

    def refuted_at(self, claim: Vector) -> int | None:
        """The first checkpoint at which the gap exceeds a user's claim."""
        return self._breach(self._bounded_gap[1], self._comparable(claim))

    def refutation(self, claim: Vector, at: int) -> str:
        lead, gap = self._bounded_gap
        said = f"{lead} {gap[at]:.9g}" if gap[at] > -math.inf else "any gap"
        return f"{said} exceeds bound = {claim[at]:.9g} at step {self._trace.steps[at]}"

    def violations(self, bounds: dict[str, Vector], gradient_bound: float) -> list[str]:
        found = self._false_optimum() + self._false_distance() + self._false_smoothness()
        if not self.covers(gradient_bound):
            found.append(
                f"a gradient of dual norm {self.longest:.9g} exceeds G = {gradient_bound:.9g}, so "
                f"the bound is not proven (check {self._plan.problem.gradient_key})"
            )
        return found + self._disorder(bounds)

    def _false_optimum(self) -> list[str]:
        plan, figures = self._plan, self._trace.figures
        if (stated := plan.options.optimum) is None:
            return []
        level = np.full(self._trace.steps.size, stated)
        # Where the rounds differ, a learner may well beat the best fixed point.
        if "gap" in figures and self._breach(level, 0 * level + self._least, True) is not None:
            return [
                f"f reaches {self._least:.12g}, below optimum = {stated:.12g}, so that is false"
            ]
        certified = figures.get("gap_certified", level + math.inf)
        if (at := self._breach(self._proven_gap[1], certified, inside_f=True)) is not None:
            return [
                f"gap_certified proves f* ≥ {figures['objective'][at] - certified[at]:.12g}, so "
                f"optimum = {stated:.12g} is false, or {_NOT_CONVEX}"
            ]
        return []

    def _false_distance(self) -> list[str]:
        stated, floor = self._plan.options.distance, self._trace.sums.own.get("floor")
        if self.contradicts_distance:
            return [
                f"the reference optimum lies at D(x*, x_1) = {self.distance:.9g}, beyond "
                f"distance = {stated:.9g}, which is therefore false"
            ]
        if floor is not None:
            least = min(self._least, self._reference.value if self._reference else math.inf)
            if (at := self._breach(floor, np.full(floor.size, least), inside_f=True)) is not None:
                return [
                    f"f is at least {floor[at]:.9g} within distance = {stated:.9g} of the start, "
                    f"and reaches {least:.9g} elsewhere, so that distance is false"
                ]
        return []

    def _false_smoothness(self) -> list[str]:
        own = self._trace.sums.own
        if "excess" not in own or not (own["excess"] > 0).any():
            return []
        terms = own["excess_of"] + self._height_of_f
        if (at := order.first_breach(own["excess"], 0 * terms, self._rounding, terms)) is None:
            return []
        return [
            f"by step {self._trace.steps[at]}, f rises {own['excess'][at]:.3g} more above a "
            f"tangent than L allows, so L is false (check {self._plan.problem.smoothness_key})"
        ]

    def _disorder(self, bounds: dict[str, Vector]) -> list[str]:
        plan, theorem, steps = self._plan, self._theorem, self._trace.steps
        curves, pairs, found = self._trace.figures | bounds, [*order.ALWAYS], []
        if not plan.mode.is_online and "gap_certified" in curves:
            certified = curves["gap_certified"]
            if (at := self._breach(0 * certified, certified, inside_f=True)) is not None:
                pairs.remove(("gap", "gap_certified"))
                found.append(
                    f"a tangent lies above f, which makes gap_certified = {certified[at]:.9g} at "
                    f"step {steps[at]}: {_NOT_CONVEX}"
                )
        if plan.mode.is_exact and not theorem.is_claim and "bound" in curves:
            curves["bound"] = self._comparable(curves["bound"])
            if "gap" not in curves and (at := self.refuted_at(curves["bound"])) is not None:
                found.append(
                    f"{self.refutation(curves['bound'], at)}: a stated constant is false, or "
                    f"{_NOT_CONVEX}"
                )
        is_excused = {
            ("gap", "gap_certified"): plan.options.optimum is not None,  # It has been told already.
            ("bound_observed", "bound"): self.is_far and not self.contradicts_distance,
            # The certificate speaks of the whole set, and a distance, stated or not, of x* only.
            order.CERTIFICATE: plan.options.distance is not None
            or not plan.problem.constraint.bounded,
        }
        pairs += theorem.promises if plan.mode.is_exact else []
        for low, high in pairs:
            if low in curves and high in curves and not is_excused.get((low, high)):
                by_convexity = high == "gap_certified"
                if (at := self._breach(curves[low], curves[high], by_convexity)) is not None:
                    found.append(
                        f"{low} = {curves[low][at]:.9g} exceeds {high} = {curves[high][at]:.9g} "
                        f"at step {steps[at]}{f': {_NOT_CONVEX}' * by_convexity}"
                    )
        return found

    def _comparable(self, bound: Vector) -> Vector:
        """Online, a minimiser beyond the stated distance is as good as a near one only at T."""
        if not (self._plan.mode.is_online and self.is_far) or self.contradicts_distance:
            return bound
        return np.where(self._trace.steps == self._plan.steps, bound, math.inf)

    def _breach(self, low: Vector, high: Vector, inside_f: bool = False) -> int | None:
        """The oracle is asked for more of its sizes only once a breach seems to be there."""
        if order.first_breach(low, high, self._rounding, self.magnitude) is None:
            return None
        magnitude = self.magnitude + self._slope_nearby * self._reach
        magnitude += self._height_of_f if inside_f else 0.0
        return order.first_breach(low, high, self._rounding, magnitude)

    @property
    def _least(self) -> float:
        least = self._trace.figures["objective"].min()
        # The values of samples, and those of two players, are not those of f.
        sees_f = self._plan.mode.is_exact and not self._plan.mode.has_two_players
        return float(min(least, self._trace.sums.least_value[-1]) if sees_f else least)

    @property
    def _bounded_gap(self) -> tuple[str, Vector]:
        """What a claim speaks of. For two players that is the certificate, unless the claim is
        about a last pair, whose certificate may lie far above its duality gap."""
        mode, theorem, figures = self._plan.mode, self._theorem, self._trace.figures
        is_meant = mode.has_two_players and (mode.is_bilinear or not theorem.output.is_last)
        if theorem.is_claim and is_meant and "gap_certified" in figures:
            return "gap_certified =", figures["gap_certified"]
        relation, gap = self._proven_gap
        return f"gap {relation}", gap

    @property
    def _proven_gap(self) -> tuple[str, Vector]:
        """Without a reference, the best value that the run has seen still shows a gap."""
        figures = self._trace.figures
        if "gap" in figures:
            return "=", figures["gap"]
        if self._plan.mode.is_online or self._plan.mode.has_two_players:
            gap = np.full(self._trace.steps.size, -math.inf)
            if (stated := self._plan.options.optimum) is not None:
                gap[-1] = figures["objective"][-1] - stated
            return "≥", gap
        return "≥", figures["objective"] - self._least

    @cached_property
    def _slope_nearby(self) -> float:
        """Rounding may move a point over a kink, to a slope that the run has not seen."""
        plan, solution, steepest = self._plan, self._trace.solution, 0.0
        for point in (*self._points, np.append(solution, plan.start[solution.size :])):
            for side in (-1, 1):
                with suppress(RunError, NotImplementedError):
                    moved = point * (1 + side * self._rounding[-1])
                    slope = plan.problem.tangent(moved)[1]
                    steepest = max(steepest, plan.geometry.norm.dual(slope[None])[0])
        return steepest

    @cached_property
    def _height_of_f(self) -> float:
        """Terms may cancel inside f, and a run that starts at the optimum never sees their size."""
        problem, height = self._plan.problem, 0.0
        if not self._plan.mode.is_online:
            with suppress(RunError):
                height = abs(problem.values(problem.constraint.center(problem.dim)[None])[0])
        return height if math.isfinite(height) else 0.0
