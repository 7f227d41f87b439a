"""From a run's trace to its result: the bounds, the check of their order, and the notes."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdrun.arrays import Vector
from mdrun.errors import MismatchError, RunError
from mdrun.maths.bounds import order
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.table import TableProblem
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.schedules.situation import Situation
from mdrun.maths.solver import remarks
from mdrun.maths.solver.batch import Trace
from mdrun.maths.solver.experiment import Experiment
from mdrun.maths.solver.result import Result

_VALUE_PRECISION = 1e-9
_POINT_PRECISION = 1e-4  # A solver finds x* far less exactly than its value.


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
            violations=(*self._false_constants(), *self._breaches()),
            opponent=trace.opponent,
            path=trace.path,
        )

    def refuted_at(self) -> int | None:
        """The first checkpoint at which the gap exceeds a user's claim."""
        if not (self._theorem.is_claim and self._experiment.mode.is_exact and self._bounds):
            return None
        steps, (_, gap) = self.trace.steps, self._proven_gap
        return order.first_breach(gap, self._bounds["bound"], steps, self._magnitude)

    def refutation(self, at: int) -> str:
        (relation, gap), claim = self._proven_gap, self._bounds["bound"]
        return (
            f"{self._theorem.title} is false: gap {relation} {gap[at]:.9g} exceeds "
            f"bound = {claim[at]:.9g} at step {self.trace.steps[at]}"
        )

    def _is_stuck(self) -> bool:
        """Whether a search has all but stopped, with the certificate still far from rounding."""
        sums, figures = self.trace.sums, self.trace.figures
        certified = figures.get("gap_certified", figures.get("gap"))
        has_stopped = sums.eta[-1] < 1e-10 * sums.step[-1] / sums.weight[-1]
        return bool(
            has_stopped and (certified is None or certified[-1] > 1e-5 * self._magnitude[-1])
        )

    @property
    def _proven_gap(self) -> tuple[str, Vector]:
        """Without a reference, the best value that the run has seen still shows a gap."""
        figures = self.trace.figures
        if "gap" in figures:
            return "=", figures["gap"]
        if self._experiment.mode.is_online:
            return "≥", np.full(self.trace.steps.size, -math.inf)
        least = min(figures["objective"].min(), self.trace.sums.least_value[-1])
        return "≥", figures["objective"] - least

    @cached_property
    def _distance(self) -> float:
        """D(x*, x_1)"""
        if not isinstance(self._reference, Reference):
            return math.nan
        return self._experiment.mirror.divergence(self._reference.point, self._experiment.start)

    def _work_out_bounds(self) -> dict[str, Vector]:
        experiment, theorem, constants = self._experiment, self._theorem, self._constants
        sums, t, bounds = self.trace.sums, self.trace.steps.astype(float), {}
        void = theorem.void or experiment.mode.voids(
            experiment.problem, experiment.schedule, theorem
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
            distance = self._distance
            if not self._contradicts_distance():
                distance = min(distance, experiment.options.distance or math.inf)
            bounds["bound_observed"] = theorem.observed(distance, constants, sums, t)
        if theorem.caveat and not obstacle:
            self._notes.append(theorem.caveat)
        return bounds | theorem.further_curves(constants, sums, t)

    def _named_constants(self) -> dict[str, float]:
        figures = self._experiment.method.figures(self._situation, self._experiment.schedule)
        return {name: value for name, value in figures.items() if math.isfinite(value)}

    @cached_property
    def _magnitude(self) -> Vector:
        """The size of the terms that a gap subtracts."""
        points, optimum = [self._experiment.start, self.trace.solution], 0.0
        if isinstance(self._reference, Reference):
            points, optimum = [*points, self._reference.point], self._reference.value
        longest, stated = np.sqrt(self.trace.sums.top_square), self._constants.gradient_bound
        reach = sum(self._experiment.mirror.norm.primal(point) for point in points)
        # Rounding moves a mean to where the slope may be steeper than any that the run has seen.
        slope = np.maximum(longest, stated) if stated < math.inf else longest
        return np.asarray(np.abs(self.trace.figures["objective"]) + abs(optimum) + slope * reach)

    def _height_of_f(self) -> float:
        """Terms may cancel inside f, and a run that starts at the optimum never sees their size."""
        problem, height = self._experiment.problem, 0.0
        if not self._experiment.mode.is_online:
            with suppress(RunError):
                height = abs(problem.values(problem.constraint.center(problem.dim)[None])[0])
        return height if math.isfinite(height) else 0.0

    def _contradicts_distance(self) -> bool:
        stated, reference = self._experiment.options.distance, self._reference
        if stated is None or not isinstance(reference, Reference) or reference.may_be_far:
            return False
        # A point that is only nearly optimal says little of where the minimiser lies.
        size = max(abs(reference.value), abs(self.trace.figures["objective"][0]))
        is_exact = reference.error <= _VALUE_PRECISION * size
        return is_exact and self._distance > stated * (1 + _POINT_PRECISION) + 1e-300

    def _false_constants(self) -> list[str]:
        found, stated = [], self._constants.gradient_bound
        if self._contradicts_distance():
            found.append(
                f"the reference optimum lies at D(x*, x_1) = {self._distance:.9g}, beyond "
                f"distance = {self._constants.squared_radius:.9g}, which is therefore false"
            )
        if (longest := math.sqrt(self.trace.sums.top_square[-1])) > stated * (1 + 1e-9):
            found.append(
                f"a gradient of dual norm {longest:.9g} exceeds G = {stated:.9g}, so the bound "
                "is not proven (check problem.lipschitz)"
            )
        return found

    def _breaches(self) -> list[str]:
        experiment, theorem, steps = self._experiment, self._theorem, self.trace.steps
        curves = self.trace.figures | self._bounds | {"zero": np.zeros(steps.size)}
        pairs: list[tuple[str, str]] = [*order.ALWAYS]
        if not experiment.mode.is_online:
            pairs.append(("zero", "gap_certified"))  # Fails if f is not convex.
        if experiment.mode.is_exact and not theorem.is_claim:
            pairs += order.BY_THEOREM
            # The certificate speaks of the whole set, and a stated distance of x* only.
            if theorem.bounds_certificate and experiment.options.distance is None:
                pairs += order.BY_LINEARISATION
        found = []
        for low, high in pairs:
            if low in curves and high in curves:
                at = order.first_breach(curves[low], curves[high], steps, self._magnitude)
                if at is not None and high == "gap_certified":
                    magnitude = self._magnitude + self._height_of_f()
                    at = order.first_breach(curves[low], curves[high], steps, magnitude)
                if at is not None:
                    found.append(
                        f"{low} = {curves[low][at]:.9g} exceeds {high} = {curves[high][at]:.9g} "
                        f"at step {steps[at]}"
                    )
        return found
