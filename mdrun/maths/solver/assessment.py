"""From a run's trace to its result: the bounds, the check of their order, and the notes."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths.bounds.theorems import Output, Radius
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver import remarks
from mdrun.maths.solver.audit import Audit
from mdrun.maths.solver.result import Aside, BareResult
from mdrun.maths.solver.run_batch import Trace
from mdrun.support.arrays import Vector


class Assessment:
    def __init__(
        self,
        plan: Plan,
        eta: float,
        trace: Trace,
        reference: Reference | NoReference,
    ) -> None:
        if not all(np.isfinite(part).all() for part in (trace.solution, *trace.figures.values())):
            raise RunError(
                f"The run overflowed by step {trace.steps[-1]} with eta={eta:g}. "
                f"Lower eta{'' if plan.problem.constraint.bounded else ', or bound the set'}."
            )
        self.trace, self._reference = trace, reference
        self._theorem = plan.theorem
        self._constants = plan.schedule.constants(eta, plan)
        self._plan = replace(plan, constants=self._constants)
        self._audit = Audit(plan, trace, reference)
        self._notes: list[str] = []
        self._bounds = self._work_out_bounds()

    def result(self, notes: list[str]) -> BareResult:
        plan, trace, reference = self._plan, self.trace, self._reference
        problem, curves = plan.problem, dict(trace.figures)
        for name, curve in self._bounds.items():
            if (is_finite := np.isfinite(curve)).all():
                curves[name] = curve
            elif self._theorem.is_claim and is_finite.any():
                curves[name] = np.where(is_finite, curve, math.nan)
            else:
                self._notes.append(remarks.not_finite(name, self._theorem))
        metrics = {name: float(curve[-1]) for name, curve in curves.items()}
        metrics["steps"] = float(trace.steps[-1])
        if (stated := plan.options.optimum) is not None:
            metrics["optimum"] = stated
            if "gap" not in metrics:  # Online, it says nothing of the earlier rounds.
                gap = metrics["objective"] - stated
                metrics |= {"gap": gap, "regret": gap * plan.steps}
                self._notes.append(
                    "With optimum=F, regret and gap are known at the last round only."
                )
        if "gap" in metrics and metrics.get("bound", 0) > 0:
            metrics["ratio"] = metrics["gap"] / metrics["bound"]
        if reference:
            metrics |= {"optimum": reference.value, "optimum_error": reference.error}
        metrics |= (constants := self._named_constants())
        metrics |= trace.scores
        if problem.penalty.has_kinks:
            metrics["nonzeros"] = float(trace.nonzeros)
        metrics |= (scores := problem.scorer.scores(problem, trace.solution, metrics))
        if lost := [name for name, v in (trace.scores | scores).items() if not math.isfinite(v)]:
            self._notes.append(f"No {', '.join(lost)}: beyond the range of float64.")
        notes = [*problem.warnings, *notes]
        if plan.method.takes_steps:
            with suppress(MismatchError):  # The theorem's step needs constants that may be unknown.
                auto = plan.method.recommended(self._plan)
                metrics["eta_auto"] = auto or math.inf
        metrics["seconds"] = float(trace.elapsed[-1])
        own = {name: float(curve[-1]) for name, curve in trace.logged.items()}
        if lost := [name for name, value in own.items() if not math.isfinite(value)]:
            self._notes.append(f"No final {', '.join(lost)}: the last value logged is not finite.")
        metrics = {name: value for name, value in (metrics | own).items() if math.isfinite(value)}
        caveats = remarks.caveats(plan, reference, metrics, curves["objective"])
        if plan.schedule.searches and self._is_stuck():
            caveats.append(remarks.STUCK)
        first = 0 if plan.options.shows_first_step or trace.steps.size == 1 else 1
        return BareResult(
            metrics=metrics,
            steps=trace.steps[first:],
            curves={name: curve[first:] for name, curve in (curves | trace.logged).items()},
            elapsed=trace.elapsed[first:],
            solution=trace.solution,
            theorem=remarks.statement(plan, constants, metrics),
            notes=(*notes, *trace.notes, *self._notes, *caveats),
            violations=tuple(self._audit.violations(self._bounds, self._constants.gradient_bound)),
            opponent=trace.opponent,
            path=trace.path,
            logged=tuple(trace.logged),
        )

    def refuted_at(self) -> int | None:
        """The first checkpoint at which the gap exceeds a user's claim."""
        if not (self._theorem.is_claim and self._plan.mode.is_exact and self._bounds):
            return None
        return self._audit.refuted_at(self._bounds["bound"])

    def refutation(self, at: int) -> str:
        said = self._audit.refutation(self._bounds["bound"], at)
        return f"{self._theorem.title} is false: {said}"

    def _is_stuck(self) -> bool:
        """Whether a search has all but stopped, with the certificate still far from rounding."""
        sums, figures = self.trace.sums, self.trace.figures
        certified = figures.get("gap_certified", figures.get("gap"))
        has_stopped = sums.eta[-1] < 1e-10 * sums.step[-1] / sums.weight[-1]
        return bool(
            has_stopped and (certified is None or certified[-1] > 1e-5 * self._audit.magnitude[-1])
        )

    def _work_out_bounds(self) -> dict[str, Vector]:
        plan, theorem, constants = self._plan, self._theorem, self._constants
        sums, t, bounds = self.trace.sums, self.trace.steps.astype(float), {}
        if constants.gradient_bound < (longest := self._audit.longest) and self._audit.covers(
            constants.gradient_bound
        ):  # It is longer by rounding, which a step of R/G would magnify.
            variance = longest**2 / (2 * constants.alpha)
            constants = replace(constants, gradient_bound=longest, variance=variance)
        void = (
            theorem.void
            or plan.geometry.unproven
            or plan.mode.voids(plan)
            or self._void_for_kinks()
        )
        if void:
            self._notes.append(f"No bound or bound_observed: {void}.")
            return {}
        if obstacle := theorem.obstacle(constants):
            self._notes.append(f"No bound: {obstacle}.")
        else:
            bounds["bound"] = theorem.bound(constants, sums, t)
        if unobserved := theorem.unobserved or plan.mode.unobserved or self._unsettled():
            self._notes.append(Aside(f"No bound_observed: {unobserved}."))
        elif self._reference or theorem.radius is Radius.NONE:
            distance = self._audit.distance
            if not self._audit.is_far:
                distance = min(distance, plan.options.distance or math.inf)
            bounds["bound_observed"] = theorem.observed(distance, constants, sums, t)
        if theorem.caveat and not obstacle:
            self._notes.append(theorem.caveat)
        if plan.first_kink:
            lag = plan.first_kink * theorem.lag(sums, t)
            bounds = {name: curve + lag for name, curve in bounds.items()}
        return bounds | theorem.further_curves(constants, sums, t)

    def _unsettled(self) -> str | None:
        is_settled = getattr(self._reference, "is_settled", True)
        if is_settled or self._plan.problem.constraint.bounded:
            return None
        return "the reference point was not shown to be optimal, so D(x*, x_1) is not known"

    def _void_for_kinks(self) -> str | None:
        plan, is_weighted = self._plan, self._theorem.output is Output.WEIGHTED_MEAN
        if plan.problem.penalty.is_level_on(plan.problem.constraint) or self._theorem.is_claim:
            return None
        if is_weighted and not plan.schedule.never_rises:
            return f"with {plan.problem.penalty.term.key}, the theorem needs steps that never rise"
        if plan.first_kink and self.trace.sums.eta[0] == 0:
            return (
                "the first gradient is 0, so the adaptive step is too, and leaves the penalty alone"
            )
        return None

    def _named_constants(self) -> dict[str, float]:
        figures = self._plan.method.figures(self._plan)
        if self._plan.geometry.unproven or not self._plan.geometry.has_alpha:
            figures.pop("alpha", None)
        return {name: value for name, value in figures.items() if math.isfinite(value)}
