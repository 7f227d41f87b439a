"""From the choices to a plan: the check that they fit, and the constants that follow."""

import math
from dataclasses import replace

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.adapters.methods import adapted_method
from mdrun.maths.adapters.problems import as_oracle, placed
from mdrun.maths.adapters.schedules import adapted_schedule
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Radius
from mdrun.maths.choice import require
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.cache import require_compiler
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.needs import WITHOUT_ALPHA
from mdrun.maths.options import DEFAULT_STEPS, Options
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.problem import Problem
from mdrun.maths.penalties.base import Penalty
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.solver.mode_choice import choose_mode
from mdrun.maths.solver.start import first_point
from mdrun.maths.steps.base import Method
from mdrun.support.machine import require_memory

_VECTORS_A_RUN = 20


def place(
    problem: Problem, constraint: Constraint, options: Options, penalty: Penalty | None = None
) -> Oracle:
    online = choose_mode(oracle := as_oracle(problem), options).is_online
    seed = options.seed if options.instance_seed is None else options.instance_seed
    return placed(oracle, constraint, options.dim, seed, online, penalty)


def make_plan(
    problem: Oracle, mirror: MirrorMap, schedule: Schedule, method: Method, options: Options
) -> Plan:
    """This is quick, and raises whatever does not fit."""
    require_compiler()
    rules = adapted_method(method).under(rates := adapted_schedule(schedule))
    mode = choose_mode(problem, options, rules.plays_both)
    size = f"A run of dimension {problem.dim:,}"
    require_memory(floats_a_run(problem, options), size, "Lower dim or batch_size.")
    geometry = mode.geometry(problem, mirror).with_penalty(problem.penalty)
    why = "the run is online" if mode.is_online else mode.why_uncertified(problem)
    if options.tol is not None and why:
        raise MismatchError(
            f"tol stops on gap_certified of an offline run, and {why}. Remove tol, or use "
            "mode=offline with a bounded set or a ridge."
        )
    if options.optimum is not None and problem.is_reactive:
        raise MismatchError(
            "This adversary answers the play, so each run has its own optimum. Remove optimum."
        )
    if options.path and (problem.dim > 3 or not problem.constraint.holds_vectors):
        raise MismatchError(f"path=true draws vectors of dim ≤ 3, not {problem.dim:,} numbers.")
    if options.point != "auto" and mode.is_online:
        raise MismatchError(
            "point chooses what an offline or stochastic run is judged at. An online run is "
            "judged by all its plays, so remove point."
        )
    start = first_point(options.start, geometry, options.seed)
    one_pass = problem.samples if mode.is_online else None
    steps = (one_pass or DEFAULT_STEPS) if options.steps == "auto" else int(options.steps)
    plan = Plan(problem, geometry, rates.over(steps), rules, mode, options, start, steps)
    require(mode.key or f"mode={mode.name}", mode.needs, plan)
    require(f"problem={problem.name}", problem.needs, plan)
    require(f"method={rules.name}", rules.needs, plan)
    if rules.takes_steps and (geometry.is_barrier or not geometry.has_alpha):
        pair = f"mirror={geometry.name} on constraint={problem.constraint.name}"
        require(pair, [WITHOUT_ALPHA], plan)
    if rules.takes_steps:
        require(f"schedule={rates.name}", rates.needs, plan)
    theorem = plan.schedule.adjusted(rules.theorem(plan))
    if rules.is_proximal:
        geometry.check_proximal_step(start, in_metric=rules.is_separable)
    if geometry.is_barrier and not problem.is_hypothetical:
        first_gap = plan.first_gap if problem.constraint.bounded else None
        theorem = theorem.for_barrier(start, problem.constraint, first_gap)
    plan = replace(plan, theorem=theorem)
    if plan.output is not theorem.output and not theorem.void:
        theorem.void = f"the theorem speaks of {theorem.output.value}, not of point={options.point}"
    return plan


def floats_a_run(problem: Oracle, options: Options) -> int:
    sampled = options.batch_size if options.mode == "stochastic" else 0
    return _VECTORS_A_RUN * problem.dim + 4 * (problem.samples + sampled)


def with_constants(plan: Plan, reference: Reference | NoReference | None) -> Plan:
    problem, geometry, foreseen = plan.problem, plan.geometry, {}
    is_idle = plan.theorem.void and not plan.method.takes_steps  # G would only cost a pass.
    proven = math.inf if is_idle else problem.whole_gradient_bound(geometry.norm, plan.mode.per_row)
    proven = float(problem.lipschitz or proven)  # A user's class may set an int.
    if not plan.method.is_proximal:
        proven += problem.penalty.nonsmooth_part.gradient_bound(
            geometry.norm, problem.constraint, problem.dim
        )
    gradient_bound, variance, offset = plan.mode.noise(geometry, proven)
    if not is_idle:
        _check_scale(plan, gradient_bound)
    needs_diameter = problem.constraint.bounded and plan.theorem.radius is Radius.THROUGHOUT
    constants = Constants(
        dim=problem.dim,
        alpha=geometry.alpha,
        gradient_bound=gradient_bound,
        squared_radius=_squared_radius(plan, reference),
        largest_divergence=geometry.largest_divergence() if needs_diameter else math.inf,
        variance=variance,
        offset=offset,
        detours=_detours(plan, reference),
    )
    if plan.plays_data and problem.lipschitz is None and gradient_bound < math.inf:
        foreseen["G"] = "problem.lipschitz"
    if plan.plays_data and plan.options.distance is None and not problem.constraint.bounded:
        foreseen["R2"] = "distance"
    return replace(plan, constants=constants, foreseen=foreseen)


def _squared_radius(plan: Plan, reference: Reference | NoReference | None) -> float:
    if plan.options.distance is not None:
        return plan.options.distance
    if plan.problem.constraint.bounded:
        return max(0.0, plan.geometry.squared_radius(plan.start))  # Rounding, for dim=1.
    if reference and reference.is_settled:
        return plan.geometry.divergence(reference.point, plan.start)
    return math.inf


def _detours(
    plan: Plan, reference: Reference | NoReference | None
) -> tuple[tuple[float, float], ...]:
    is_needed = plan.geometry.is_barrier and not plan.problem.constraint.bounded
    if not (is_needed and reference and reference.is_settled):
        return ()
    start, best = plan.start, reference.point
    first_gap = max(0.0, plan.problem.objective(start[None])[0] - reference.value)
    return tuple(
        (share * first_gap, plan.geometry.divergence((1 - share) * best + share * start, start))
        for share in 0.5 ** np.arange(64)
    )


def _check_scale(plan: Plan, size: float) -> None:
    """The bounds add up squared gradients, which must not underflow or overflow."""
    if not 0 < size < math.inf and plan.problem.users_rows is not None:
        size = float(np.abs(plan.problem.evaluate(plan.start)[1]).max())
    if 0 < size < 1e-140 or 1e140 < size < math.inf:
        raise InputError(
            f"The gradients are of size {size:.1e}, and float64 cannot add up their squares. "
            "The data needs scaling: bring the features and the labels nearer to 1."
        )
