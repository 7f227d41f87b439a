"""All that is fixed before the first step, but for the step size.

A plan holds a schedule, a method and a mode, and each of those reads the plan in turn. So the
rules that they follow are stated here, beside it.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, cast

from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Output, Theorem
from mdrun.maths.choice import Need
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.options import Options
from mdrun.maths.oracles.base import Oracle
from mdrun.support.arrays import Vector

_LARGEST_BATCH = 32
_CACHED_ENTRIES = 4096
_LATER = cast(Any, None)


@dataclass(frozen=True)
class Plan:
    problem: Oracle
    geometry: Geometry
    schedule: ScheduleRules
    method: MethodRules
    mode: type[ModeRules]
    options: Options
    start: Vector
    steps: int
    theorem: Theorem = _LATER  # The method chooses it from the fields above.
    constants: Constants = _LATER  # They may need the reference optimum.
    # Constants that come from rounds yet to be played, with the keys that replace them.
    foreseen: dict[str, str] = field(default_factory=dict)
    # Further curves of ours, such as held-out scores.
    measures: tuple[Callable[[Vector, int], dict[str, float]], ...] = ()

    @property
    def output(self) -> Output:
        """The point that is judged. The option `point` may make it another than the theorem's."""
        own, point = self.theorem.output, self.options.point
        if point == "last":
            return Output.LAST
        has_equal_weights = own is Output.WEIGHTED_MEAN and self.schedule.is_constant
        return own if point == "auto" or has_equal_weights else Output.MEAN

    @property
    def smoothness(self) -> float:
        """L, for which (L/α) Φ − f is convex. With an α, a Lipschitz gradient gives one."""
        problem, geometry, ridge = self.problem, self.geometry, self.problem.penalty.curvature
        if geometry.has_alpha:
            in_norm = problem.whole_smoothness(geometry.norm)
        else:  # Only a user's L is relative to the map. No ridge is smooth relative to these.
            is_relative = problem.states_smoothness and not (problem.samples or ridge)
            in_norm = problem.smoothness(geometry.norm) if is_relative else math.inf
        if not geometry.is_barrier or (ridge and not geometry.has_alpha):
            return in_norm
        return min(in_norm, geometry.alpha * problem.barrier_smoothness + ridge)

    @property
    def plays_data(self) -> bool:
        return self.mode.is_online and self.problem.users_rows is not None

    @property
    def batches(self) -> bool:
        """Whether runs with different step sizes can advance together."""
        # A measure may keep state, and a line search branches.
        is_alone = self.mode.has_two_players or self.options.measure or self.schedule.searches
        return self.method.batches() and self.problem.repeats and not is_alone

    @property
    def first_kink(self) -> float:
        """h(x_1), where the steps have to mind h."""
        penalty = self.problem.penalty
        if penalty.is_level_on(self.problem.constraint):
            return 0.0
        return float(penalty.nonsmooth_part.values(self.start[None])[0])

    def best_batch(self) -> int:
        """How many step sizes to advance together: many if they share a product with all rows,
        and otherwise as many as stay in the cache."""
        if not self.batches:
            return 1
        if self.problem.samples and self.mode.name == "offline":
            return _LARGEST_BATCH
        return max(1, min(_LARGEST_BATCH, _CACHED_ENTRIES // self.problem.dim))

    def target(self) -> Oracle:
        """The function whose minimum the gap is measured from."""
        return self.problem.mean_over(self.steps) if self.mode.is_online else self.problem

    def first_gap(self) -> float:
        """The first tangent's certificate for x_1."""
        slope = self.problem.tangent(self.start)[1]
        return max(0.0, slope @ self.start + self.problem.constraint.support(-slope[None])[0])


@dataclass(frozen=True)
class Rates:
    """One entry for each run of a batch."""

    base: Vector  # η
    now: Vector  # η_t
    next: Vector  # η_{t+1}, for a method whose x_{t+1} takes it


class ScheduleRules:
    """What a plan asks of its schedule."""

    name: str
    needs: tuple[Need, ...] = ()
    is_constant = False
    never_rises = True
    stalls = False  # Some step is 0 by design, so 1/η_t is infinite.
    reads_gradients = False
    searches = False  # The method tries steps until one passes a test.

    @abstractmethod
    def rate(self, t: int) -> float:
        """η_t / eta"""

    @abstractmethod
    def recommended(self, plan: Plan) -> float:
        """The base step for eta=auto; 0 or infinite if every step is as good as any other."""

    def over(self, steps: int) -> ScheduleRules:
        """This schedule for a horizon."""
        return self

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        """Stages that set the rates, after g_t is known. The rates start out equal to the base."""
        return []

    def own_theorem(self, plan: Plan) -> Theorem | None:
        """The theorem for mirror descent, if the schedule has its own."""
        return None

    def adjusted(self, theorem: Theorem) -> Theorem:
        """The method's theorem, as it reads for these steps."""
        return theorem

    def constants(self, eta: float, plan: Plan) -> Constants:
        """Those of a run with this base step."""
        return replace(plan.constants, eta=eta)

    def check(self, eta: float, plan: Plan) -> None:
        """Raise MismatchError if the theorem does not cover this base step."""

    def figures(self, plan: Plan) -> dict[str, float]:
        """Constants that only this schedule uses."""
        return {}


class MethodRules:
    """What a plan asks of its method. Unless it says otherwise, the schedule sets its steps."""

    name: str
    plays_both = False  # It moves x and y of a game. On a saddle problem every method does.
    yields_pairs = False  # It sees the two players apart.
    is_users = False  # It is a generator that a user wrote.
    uses_next_eta = False  # x_{t+1} takes the step η_{t+1}.
    needs: tuple[Need, ...] = ()
    takes_steps = True  # It has a use for eta.
    reads_latest_only = False  # Of the gradients.
    reads_sum_only = False  # Each step goes from x_1, along the sum of the gradients.
    is_proximal = True  # Its steps take the penalty's kinks, which its gradients leave out.
    is_separable = False  # It moves each coordinate by its own gradients alone.
    # A proof may follow it. If it is ours, no gradient or value has a say in its coefficients.
    may_be_traced = False

    def under(self, schedule: ScheduleRules) -> MethodRules:
        """The form that this method takes with the schedule."""
        return self

    @abstractmethod
    def step(self, run: Any) -> None:
        """Record step t, in the words of `steps/vocabulary.py`."""

    @abstractmethod
    def theorem(self, plan: Plan) -> Theorem:
        """The guarantee that applies."""

    def batches(self) -> bool:
        """Whether runs with different step sizes can advance together."""
        return True

    def recommended(self, plan: Plan) -> float:
        """eta=auto"""
        return plan.schedule.recommended(plan)

    def check(self, eta: float, plan: Plan) -> None:
        """Raise MismatchError if the theorem does not cover this base step."""
        plan.schedule.check(eta, plan)

    def figures(self, plan: Plan) -> dict[str, float]:
        """The constants of its theorem, by their names as metrics."""
        constants = plan.constants
        return {
            "eta": constants.eta,
            "G": constants.gradient_bound,
            "R2": constants.squared_radius,
            "alpha": constants.alpha,
            "Dmax": constants.largest_divergence,
            **plan.schedule.figures(plan),
        }


class ModeRules:
    """What is known of a mode before any run. `solver/modes.py` has the modes."""

    name: str
    key: str | None = None  # What asks for it, if that is not mode=name.
    needs: tuple[Need, ...] = ()
    is_online = False
    has_two_players = False  # The method plays both sides, and is judged by their duality gap.
    is_bilinear = False  # For two players, the certificate is exactly that gap.
    per_row = True  # G must cover each row's gradient, not only their mean.
    is_exact = True  # Bounds hold for each run, not only in expectation.
    uncertified: str | None = None  # Why there is no gap_certified, even on a bounded set.
    unobserved: str | None = None  # Why there is no bound_observed, even with a reference.

    @classmethod
    def geometry(cls, problem: Any, mirror: Any) -> Geometry:
        """That of a plan, for the map that the user has chosen."""
        return geometry_of(mirror, problem.constraint, problem.dim, problem.users_rows)

    @classmethod
    def looped(cls, plan: Plan) -> Plan:
        """The plan that the loop follows, which may have a second player."""
        return plan

    @classmethod
    def why_no_reference(cls, plan: Plan) -> str | None:
        return None

    @classmethod
    def noise(cls, geometry: Geometry, gradient_bound: float) -> tuple[float, float, float]:
        """G, the bound on q = ‖g‖_*²/(2α), and what the theorem adds to R²."""
        return gradient_bound, gradient_bound * gradient_bound / (2 * geometry.alpha), 0.0

    @classmethod
    def voids(cls, plan: Plan) -> str | None:
        """Why no theorem covers this schedule in this mode."""
        is_weighted = plan.theorem.output is Output.WEIGHTED_MEAN
        if plan.schedule.reads_gradients and is_weighted and not cls.is_exact:
            return (
                "a mean weighted by steps that depend on the random draws has no bound in "
                "expectation (method=dual_averaging has one)"
            )
        return None

    @classmethod
    def qualifier(cls, geometry: Geometry) -> str:
        """What the theorem's statement needs to add for this mode."""
        return "" if cls.is_exact else ", in expectation"
