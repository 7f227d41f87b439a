"""An experiment: choices that have been checked to fit, and the constants that follow."""

import math
from collections.abc import Callable

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.machine import require_memory
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.cache import require_compiler
from mdrun.maths.methods import custom as own_methods
from mdrun.maths.methods.base import Method
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.mirrors.subclassed import honoured
from mdrun.maths.problems import objective
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.own_adversary import OwnAdversary
from mdrun.maths.problems.protocols import Rounds, is_reactive
from mdrun.maths.problems.rows import row_count
from mdrun.maths.problems.subclassed import placed
from mdrun.maths.problems.table import users_rows
from mdrun.maths.reference.iterative import Budget
from mdrun.maths.reference.nearest import nearest_minimiser
from mdrun.maths.reference.search import NoReference, Reference, find_reference
from mdrun.maths.schedules import custom as own_schedules
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.schedules.situation import Course, Situation
from mdrun.maths.solver.mode_choice import choose_mode
from mdrun.maths.solver.options import DEFAULT_STEPS, Options
from mdrun.maths.solver.start import first_point

_VECTORS_A_RUN = 20
_LARGEST_BATCH = 32
_CACHED_ENTRIES = 4096


def place(problem: Problem, constraint: Constraint, options: Options) -> Problem:
    online = choose_mode(problem, options).is_online
    return placed(problem, constraint, Setting(options.dim, options.seed, online))


class Experiment:
    """Everything but the step size. Making one is quick, and raises whatever does not fit."""

    def __init__(
        self,
        instance: Problem,
        mirror: MirrorMap,
        schedule: Schedule,
        method: Method,
        options: Options,
    ) -> None:
        require_compiler()
        schedule = own_schedules.compiled(schedule)
        self.method = own_methods.compiled(method).under(schedule)
        self.problem, self.options = instance, options
        self.mode = choose_mode(instance, options)
        size = f"A run of dimension {instance.dim:,}"
        require_memory(self.floats_a_run(), size, "Lower dim or batch_size.")
        self.mirror = honoured(mirror.on(instance.constraint, instance.dim, users_rows(instance)))
        self.mode.check(instance, self.mirror, self.method, options)
        if options.path and (instance.dim > 3 or not instance.constraint.holds_vectors):
            raise MismatchError(
                f"path=true draws vectors of dim ≤ 3, not {instance.dim:,} numbers."
            )
        self.start = first_point(options.start, self.mirror, options.seed)
        one_pass = row_count(instance) if self.mode.is_online else None
        self.steps = (one_pass or DEFAULT_STEPS) if options.steps == "auto" else int(options.steps)
        self.schedule = schedule.over(self.steps)
        self._course = Course(
            instance, self.mirror, self.mode.name, self.start, self.steps, options.seed
        )
        self.theorem = self.schedule.adjusted(self.method.theorem(self._course, self.schedule))
        if self.mirror.is_barrier and self.method.takes_steps and not self.theorem.covers_barrier:
            raise MismatchError(
                f"mirror={self.mirror.name} has an infinite R², and a theorem only for "
                "method=mirror_descent with schedule=smooth or backtracking. Use those, or "
                "mirror=entropy."
            )
        self._nearest: tuple[Reference, Reference] | None = None

    def floats_a_run(self) -> int:
        sampled = self.options.batch_size if self.mode.name == "stochastic" else 0
        return _VECTORS_A_RUN * self.problem.dim + 4 * (row_count(self.problem) + sampled)

    def generated_floats(self) -> int:
        """The size of the rows that the instance will generate."""
        is_given = users_rows(self.problem) is not None
        return 0 if is_given else row_count(self.problem) * self.problem.dim

    @property
    def batches(self) -> bool:
        return self.method.batches(self.schedule) and not isinstance(self.problem, OwnAdversary)

    def best_batch(self) -> int:
        """How many step sizes to advance together: many if they share a product with all rows,
        and otherwise as many as stay in the cache."""
        if not self.batches:
            return 1
        if row_count(self.problem) and self.mode.name == "offline":
            return _LARGEST_BATCH
        return max(1, min(_LARGEST_BATCH, _CACHED_ENTRIES // self.problem.dim))

    def reference(
        self, progress: Callable[[float], None] = lambda fraction: None
    ) -> Reference | NoReference | None:
        """The reference that all step sizes share. None if each run has its own."""
        if self.options.reference == "none":
            return NoReference("reference=none")
        if is_reactive(self.problem):
            return None
        budget = Budget(self.options.reference_seconds, progress)
        return find_reference(self.target(), self.options.reference == "solve", budget)

    def nearest(self, reference: Reference, target: Problem | None = None) -> Reference:
        """Where R² is a distance to the minimisers, the nearest of them counts."""
        stated = self.options.distance
        if self.problem.constraint.bounded and (
            stated is None or self.mirror.divergence(reference.point, self.start) <= stated
        ):
            return reference
        if self._nearest is None or self._nearest[0] is not reference:
            place = self.mirror, self.start, self.options.reference == "solve"
            found = nearest_minimiser(target or self.target(), reference, *place)
            self._nearest = reference, found
        return self._nearest[1]

    def situation(self, reference: Reference | NoReference | None) -> Situation:
        problem, mirror = self.problem, self.mirror
        gradient_bound, variance, offset = self.mode.noise(
            mirror, objective.gradient_bound(problem, mirror.norm, self.mode.per_row)
        )
        self._check_scale(gradient_bound)
        needs_diameter = problem.constraint.bounded and self.theorem.needs_diameter
        constants = Constants(
            steps=self.steps,
            dim=problem.dim,
            alpha=mirror.alpha,
            gradient_bound=gradient_bound,
            squared_radius=self._squared_radius(reference),
            largest_divergence=mirror.largest_divergence() if needs_diameter else math.inf,
            variance=variance,
            offset=offset,
        )
        return Situation(
            **vars(self._course),
            constants=constants,
            theorem=self.theorem,
            looks_ahead=self.method.looks_ahead,
            foreseen=self._foreseen(constants),
        )

    def _foreseen(self, constants: Constants) -> dict[str, str]:
        found, problem = {}, self.problem
        if problem.lipschitz is None and constants.gradient_bound < math.inf:
            found["G"] = "problem.lipschitz"
        if self.options.distance is None and not problem.constraint.bounded:
            found["R2"] = "distance"
        return found if self._course.plays_data else {}

    def _squared_radius(self, reference: Reference | NoReference | None) -> float:
        if self.options.distance is not None:
            return self.options.distance
        if self.problem.constraint.bounded:
            return max(0.0, self.mirror.squared_radius(self.start))  # Rounding, for dim=1.
        if isinstance(reference, Reference):
            return self.mirror.divergence(reference.point, self.start)
        return math.inf

    def _check_scale(self, gradient_bound: float) -> None:
        """The bounds add up squared gradients, which must not underflow or overflow."""
        size = gradient_bound
        if not 0 < size < math.inf and users_rows(self.problem) is not None:
            size = float(np.abs(self.problem.evaluate(self.start)[1]).max())
        if 0 < size < 1e-140 or 1e140 < size < math.inf:
            raise InputError(
                f"The gradients are of size {size:.1e}, and float64 cannot add up their squares. "
                "The data needs scaling: bring the features and the labels nearer to 1."
            )

    def target(self) -> Problem:
        """The function whose minimum the gap is measured from."""
        if self.mode.is_online and isinstance(self.problem, Rounds):
            return self.problem.mean_over(self.steps)
        return self.problem
