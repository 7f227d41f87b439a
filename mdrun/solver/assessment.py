"""From a run's trace to its result: the bounds, the check of their order, and the notes."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mdrun.arrays import Vector
from mdrun.bounds import order
from mdrun.errors import MismatchError, RunError
from mdrun.reference.certificate import UNBOUNDED_REACH
from mdrun.reference.search import NoReference, Reference
from mdrun.schedules.base import Situation
from mdrun.solver.batch import Trace
from mdrun.solver.experiment import Experiment
from mdrun.solver.result import Result

_LOOSE_REFERENCE = 0.01


def assess(
    experiment: Experiment,
    situation: Situation,
    eta: float,
    trace: Trace,
    reference: Reference | NoReference,
    notes: list[str],
) -> Result:
    if not all(np.isfinite(part).all() for part in (trace.solution, *trace.figures.values())):
        raise RunError(
            f"The run overflowed by step {trace.steps[-1]} with eta={eta:g}. "
            "Lower eta, or choose a bounded set."
        )
    situation = replace(situation, constants=experiment.schedule.constants(eta, situation))
    curves, notes = dict(trace.figures), [*experiment.problem.warnings, *notes]
    _add_bounds(experiment, situation, trace, reference, curves, notes)
    metrics = {name: float(curve[-1]) for name, curve in curves.items()}
    metrics["steps"] = float(trace.steps[-1])
    if "gap" in metrics and metrics.get("bound", 0) > 0:
        metrics["ratio"] = metrics["gap"] / metrics["bound"]
    if isinstance(reference, Reference):
        metrics |= {"optimum": reference.value, "optimum_error": reference.error}
    constants = _constants(experiment, situation, eta)
    metrics |= constants | experiment.problem.scores(trace.solution, metrics)
    if constants:
        with suppress(MismatchError):  # The theorem's step needs constants that may be unknown.
            metrics["eta_auto"] = experiment.schedule.recommended(situation) or math.inf
    metrics["seconds"] = trace.seconds
    metrics = {name: value for name, value in metrics.items() if math.isfinite(value)}
    return Result(
        metrics=metrics,
        steps=trace.steps,
        curves=curves,
        solution=trace.solution,
        theorem=_statement(experiment, constants, metrics),
        notes=(*notes, *_caveats(experiment, reference, metrics, curves["objective"])),
        violations=tuple(_violations(experiment, situation, trace, reference, curves)),
    )


def _add_bounds(
    experiment: Experiment,
    situation: Situation,
    trace: Trace,
    reference: Reference | NoReference,
    curves: dict[str, Vector],
    notes: list[str],
) -> None:
    theorem, constants, t = experiment.theorem, situation.constants, trace.steps.astype(float)
    if void := theorem.void or experiment.mode.voids(
        experiment.problem, experiment.schedule, theorem
    ):
        notes.append(f"No bound or bound_observed: {void}.")
        return
    bounds = {}
    if obstacle := theorem.obstacle(constants):
        notes.append(f"No bound: {obstacle}.")
    else:
        bounds["bound"] = theorem.bound(constants, trace.sums, t)
    if experiment.mode.unobserved:
        notes.append(f"No bound_observed: {experiment.mode.unobserved}.")
    elif isinstance(reference, Reference):
        distance = experiment.mirror.divergence(reference.point, experiment.start)
        bounds["bound_observed"] = theorem.observed(distance, constants.alpha, trace.sums, t)
    for name, curve in bounds.items():
        if np.isfinite(curve).all():
            curves[name] = curve
        else:
            notes.append(f"No {name}: every step is zero, or its sums overflow.")


def _constants(experiment: Experiment, situation: Situation, eta: float) -> dict[str, float]:
    if not experiment.method.takes_steps:
        return {}
    constants = situation.constants
    figures = {
        "eta": eta,
        "G": constants.gradient_bound,
        "R2": constants.squared_radius,
        "alpha": constants.alpha,
        "Dmax": constants.largest_divergence,
        **experiment.schedule.figures(situation),
    }
    return {name: value for name, value in figures.items() if math.isfinite(value)}


def _statement(
    experiment: Experiment, constants: dict[str, float], metrics: dict[str, float]
) -> str:
    theorem = experiment.theorem
    if "bound" not in metrics:
        return f"{theorem.title}: no bound is known before this run."
    symbols = {"eta": "η", "R2": "R²", "alpha": "α"}
    values = ", ".join(f"{symbols.get(name, name)} = {v:.4g}" for name, v in constants.items())
    return (
        f"{theorem.title}{experiment.mode.qualifier(experiment.mirror)}: {theorem.formula}. "
        f"With {values} and t = {metrics['steps']:,.0f}, the bound is {metrics['bound']:.4g}."
    )


def _caveats(
    experiment: Experiment,
    reference: Reference | NoReference,
    metrics: dict[str, float],
    objective: Vector,
) -> list[str]:
    notes, tol = [], experiment.options.tol
    if isinstance(reference, NoReference):
        instead = " Rely on gap_certified." if "gap_certified" in metrics else ""
        notes.append(f"No gap or bound_observed: {reference.reason}.{instead}")
    elif reference.error > max(
        _LOOSE_REFERENCE * abs(metrics["gap"]),
        1e-9 * abs(reference.value),
        1e-12 * abs(objective[0]),
    ):
        notes.append(
            f"The optimum is proven only to within {reference.error:.2g}, "
            "so the true gap may be that much larger."
        )
    if isinstance(reference, Reference) and reference.is_local:
        notes.append(
            "On an unbounded set, optimum_error covers only the points within "
            f"{UNBOUNDED_REACH:g}·max(1, ‖x*‖∞) of x*."
        )
    if "gap_certified" not in metrics:
        notes.append(f"No gap_certified: {experiment.mode.uncertified or 'the set is unbounded'}.")
    if not experiment.mode.is_exact and "bound" in metrics:
        notes.append("The bound holds in expectation: compare it with the mean gap over seeds.")
    if tol is not None and metrics["gap_certified"] > tol:
        notes.append(f"tol={tol:g} was not reached in {experiment.steps:,} steps. Raise steps.")
    return notes


def _violations(
    experiment: Experiment,
    situation: Situation,
    trace: Trace,
    reference: Reference | NoReference,
    curves: dict[str, Vector],
) -> list[str]:
    pairs: list[tuple[str, str]] = [*order.ALWAYS]
    if not experiment.mode.is_online:
        pairs.append(("zero", "gap_certified"))  # Fails if f is not convex.
    if experiment.mode.is_exact:
        pairs += order.BY_THEOREM
        pairs += order.BY_LINEARISATION if experiment.theorem.bounds_certificate else ()
    points = [experiment.start, trace.solution]
    optimum = 0.0
    if isinstance(reference, Reference):
        points.append(reference.point)
        optimum = reference.value
    longest = np.sqrt(trace.sums.top_square)
    reach = sum(experiment.mirror.norm.primal(point) for point in points)
    stated = situation.constants.gradient_bound
    # Rounding moves a mean to where the slope may be steeper than any that the run has seen.
    slope = np.maximum(longest, stated) if stated < math.inf else longest
    magnitude = np.abs(curves["objective"]) + abs(optimum) + slope * reach
    found = order.violations(pairs, curves | {"zero": 0 * longest}, trace.steps, magnitude)
    if longest[-1] > stated * (1 + 1e-9):
        found.append(
            f"a gradient of dual norm {longest[-1]:.9g} exceeds G = {stated:.9g}, so the bound "
            "is not proven (check problem.lipschitz)"
        )
    return found
