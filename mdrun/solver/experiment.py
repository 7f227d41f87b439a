"""An experiment: parts that have been checked to fit, and the constants that follow."""

import math

import numpy as np

from mdrun.bounds.constants import Constants
from mdrun.constraints.base import Constraint
from mdrun.errors import InputError
from mdrun.machine import require_memory
from mdrun.methods.base import Method
from mdrun.mirrors.base import MirrorMap
from mdrun.problems import ridge
from mdrun.problems.base import Problem, Setting
from mdrun.reference.nearest import nearest_minimiser
from mdrun.reference.search import NoReference, Reference, find_reference
from mdrun.schedules.base import Schedule, Situation
from mdrun.solver.mode_choice import choose_mode
from mdrun.solver.options import DEFAULT_STEPS, Options
from mdrun.solver.start import first_point

_VECTORS_A_RUN = 14
_LARGEST_BATCH = 32
_CACHED_ENTRIES = 4096


def place(problem: Problem, constraint: Constraint, options: Options) -> Problem:
    online = choose_mode(problem, options).is_online
    return problem.on(constraint, Setting(options.dim, options.seed, online))


class Experiment:
    """Everything but the step size. Making one is quick, and raises whatever does not fit."""

    _nearest: Reference | None = None

    def __init__(
        self,
        instance: Problem,
        mirror: MirrorMap,
        schedule: Schedule,
        method: Method,
        options: Options,
    ) -> None:
        self.problem, self.schedule, self.method, self.options = instance, schedule, method, options
        self.mode = choose_mode(instance, options)
        size = f"A run of dimension {instance.dim:,}"
        require_memory(self.floats_a_run(), size, "Lower dim or batch_size.")
        self.mirror = mirror.on(instance.constraint, instance.dim, instance.data)
        self.mode.check(instance, self.mirror, method, options)
        self.theorem = schedule.adjusted(
            method.theorem(instance, self.mirror, schedule, self.mode.name)
        )
        self.start = first_point(options.start, self.mirror, options.seed)
        one_pass = instance.rounds if self.mode.is_online else None
        self.steps = (one_pass or DEFAULT_STEPS) if options.steps == "auto" else int(options.steps)

    def floats_a_run(self) -> int:
        rows = self.problem.rounds or 0
        sampled = self.options.batch_size if self.mode.name == "stochastic" else 0
        return _VECTORS_A_RUN * self.problem.dim + 4 * (rows + sampled)

    def best_batch(self) -> int:
        """How many step sizes to advance together: many if they share a product with all rows,
        and otherwise as many as stay in the cache."""
        if self.problem.rounds and self.mode.name == "offline":
            return _LARGEST_BATCH
        return max(1, min(_LARGEST_BATCH, _CACHED_ENTRIES // self.problem.dim))

    def reference(self) -> Reference | NoReference | None:
        """The reference that all step sizes share. None if each run has its own."""
        if self.options.reference == "none":
            return NoReference("reference=none")
        if self.problem.is_reactive:
            return None
        return find_reference(self._target(), any_size=self.options.reference == "solve")

    def nearest(self, reference: Reference | NoReference | None) -> Reference | NoReference | None:
        """On an unbounded set R² is the distance to a minimiser, so the nearest one counts."""
        if self.problem.constraint.bounded or not isinstance(reference, Reference):
            return reference
        if self._nearest is None:
            self._nearest = nearest_minimiser(self._target(), reference, self.mirror, self.start)
        return self._nearest

    def _check_scale(self, gradient_bound: float) -> None:
        """The bounds add up squared gradients, which must not underflow or overflow."""
        size = gradient_bound
        if not 0 < size < math.inf and self.problem.data is not None:
            size = float(np.abs(self.problem.evaluate(self.start)[1]).max())
        if 0 < size < 1e-140 or 1e140 < size < math.inf:
            raise InputError(
                f"The gradients are of size {size:.1e}, and float64 cannot add up their squares. "
                "The data needs scaling: bring the features and the labels nearer to 1."
            )

    def _target(self) -> Problem:
        return self.problem.mean_over(self.steps) if self.mode.is_online else self.problem

    def situation(self, reference: Reference | NoReference | None) -> Situation:
        problem, mirror = self.problem, self.mirror
        bounded = problem.constraint.bounded
        if bounded:
            squared_radius = max(0.0, mirror.squared_radius(self.start))  # Rounding, for dim=1.
        elif isinstance(reference, Reference):
            squared_radius = mirror.divergence(reference.point, self.start)
        else:
            squared_radius = math.inf
        gradient_bound, variance, offset = self.mode.noise(
            mirror, ridge.gradient_bound(problem, mirror.norm, self.mode.per_row)
        )
        self._check_scale(gradient_bound)
        needs_diameter = bounded and self.theorem.needs_drift
        constants = Constants(
            steps=self.steps,
            alpha=mirror.alpha,
            gradient_bound=gradient_bound,
            squared_radius=squared_radius,
            largest_divergence=mirror.largest_divergence() if needs_diameter else math.inf,
            variance=variance,
            offset=offset,
        )
        return Situation(
            problem,
            mirror,
            constants,
            self.theorem,
            self.method.looks_ahead,
            self.start,
            self.mode.per_row,
        )
