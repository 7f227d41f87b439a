"""From a run's trace to its result: the bounds, the check of their order, and the notes."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mdrun.arrays import Vector
from mdrun.errors import MismatchError, RunError
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.table import TableProblem
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.schedules.situation import Situation
from mdrun.maths.solver import remarks
from mdrun.maths.solver.audit import Audit
from mdrun.maths.solver.batch import Trace
from mdrun.maths.solver.experiment import Experiment
from mdrun.maths.solver.result import Result


class Assessment:
    def __init__(
        self,
        experiment: Experiment,
        situation: Situation,
        eta: float,
        trace: Trace,
        reference: Reference | NoReference,
    ) -> None:
        if not all(np.isfinite(part).all() for part in (trace.solution, *trace.figures.values())):
            raise RunError(
                f"The run overflowed by step {trace.steps[-1]} with eta={eta:g}. "
                f"Lower eta{'' if experiment.problem.constraint.bounded else ', or bound the set'}."
            )
        self._experiment, self.trace, self._reference = experiment, trace, reference
        self._theorem = situation.theorem
        self._constants = experiment.schedule.constants(eta, situation)
        self._situation = replace(situation, constants=self._constants)
        self._audit = Audit(experiment, trace, reference)
        self._notes: list[str] = []
        self._bounds = self._work_out_bounds()

    def result(self, notes: list[str]) -> Result:
        experiment, trace, reference = self._experiment, self.trace, self._reference
        problem, curves = experiment.problem, dict(trace.figures)
        for name, curve in self._bounds.items():
            if np.isfinite(curve).all():
                curves[name] = curve
            else:
                self._notes.append(remarks.not_finite(name, self._theorem))
        metrics = {name: float(curve[-1]) for name, curve in curves.items()}
        metrics["steps"] = float(trace.steps[-1])
        if "gap" in metrics and metrics.get("bound", 0) > 0:
            metrics["ratio"] = metrics["gap"] / metrics["bound"]
        if isinstance(reference, Reference):
            metrics |= {"optimum": reference.value, "optimum_error": reference.error}
        metrics |= (constants := self._named_constants())
        metrics |= trace.scores
        if isinstance(problem, Scored):
            metrics |= (scores := problem.scores(trace.solution, metrics))
            if lost := [
                name for name, v in (trace.scores | scores).items() if not math.isfinite(v)
            ]:
                self._notes.append(f"No {', '.join(lost)}: beyond the range of float64.")
        if isinstance(problem, TableProblem):
            notes = [*problem.warnings, *notes]
        if experiment.method.takes_steps:
            with suppress(MismatchError):  # The theorem's step needs constants that may be unknown.
                auto = experiment.method.recommended(self._situation, experiment.schedule)
                metrics["eta_auto"] = auto or math.inf
        metrics["seconds"] = float(trace.elapsed[-1])
        metrics = {name: value for name, value in metrics.items() if math.isfinite(value)}
        caveats = remarks.caveats(experiment, reference, metrics, curves["objective"])
        if experiment.schedule.searches and self._is_stuck():
            caveats.append(remarks.STUCK)
        return Result(
            metrics=metrics,
            steps=trace.steps,
            curves=curves,
            elapsed=trace.elapsed,
            solution=trace.solution,
            theorem=remarks.statement(experiment, constants, metrics),
            notes=(*notes, *trace.notes, *self._notes, *caveats),
            violations=tuple(self._audit.violations(self._bounds, self._constants.gradient_bound)),
            opponent=trace.opponent,
            path=trace.path,
        )

    def refuted_at(self) -> int | None:
        """The first checkpoint at which the gap exceeds a user's claim."""
        if not (self._theorem.is_claim and self._experiment.mode.is_exact and self._bounds):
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
        experiment, theorem, constants = self._experiment, self._theorem, self._constants
        sums, t, bounds = self.trace.sums, self.trace.steps.astype(float), {}
        if constants.gradient_bound < (longest := self._audit.longest) and self._audit.covers(
            constants.gradient_bound
        ):  # It is longer by rounding, which a step of R/G would magnify.
            variance = longest**2 / (2 * constants.alpha)
            constants = replace(constants, gradient_bound=longest, variance=variance)
        void = (
            theorem.void
            or experiment.mirror.unproven
            or experiment.mode.voids(experiment.problem, experiment.schedule, theorem)
        )
        if void:
            self._notes.append(f"No bound or bound_observed: {void}.")
            return {}
        if obstacle := theorem.obstacle(constants):
            self._notes.append(f"No bound: {obstacle}.")
        else:
            bounds["bound"] = theorem.bound(constants, sums, t)
        if unobserved := theorem.unobserved or experiment.mode.unobserved:
            self._notes.append(f"No bound_observed: {unobserved}.")
        elif isinstance(self._reference, Reference) or not theorem.needs_optimum:
            distance = self._audit.distance
            if not self._audit.is_far:
                distance = min(distance, experiment.options.distance or math.inf)
            bounds["bound_observed"] = theorem.observed(distance, constants, sums, t)
        if theorem.caveat and not obstacle:
            self._notes.append(theorem.caveat)
        return bounds | theorem.further_curves(constants, sums, t)

    def _named_constants(self) -> dict[str, float]:
        figures = self._experiment.method.figures(self._situation, self._experiment.schedule)
        if self._experiment.mirror.unproven:
            figures.pop("alpha", None)
        return {name: value for name, value in figures.items() if math.isfinite(value)}
