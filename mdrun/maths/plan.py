"""All that is fixed before the first step, but for the step size."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from mdrun.arrays import Vector
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.base import Oracle

if TYPE_CHECKING:
    from mdrun.maths.schedules.base import CompiledSchedule
    from mdrun.maths.solver.modes import Mode
    from mdrun.maths.solver.options import Options
    from mdrun.maths.steps.base import CompiledMethod

_LARGEST_BATCH = 32
_CACHED_ENTRIES = 4096
_LATER = cast(Any, None)


@dataclass(frozen=True)
class Plan:
    problem: Oracle
    mirror: MirrorMap
    schedule: "CompiledSchedule"
    method: "CompiledMethod"
    mode: "type[Mode]"
    options: "Options"
    start: Vector
    steps: int
    theorem: Theorem = _LATER  # The method chooses it from the fields above.
    constants: Constants = _LATER  # They may need the reference optimum.
    # Constants that come from rounds yet to be played, with the keys that replace them.
    foreseen: dict[str, str] = field(default_factory=dict)

    @property
    def smoothness(self) -> float:
        """L"""
        problem, mirror = self.problem, self.mirror
        if mirror.has_alpha:
            in_norm = problem.whole_smoothness(mirror.norm)
        else:  # Only a user's L is relative to the map. No ridge is smooth relative to these.
            is_relative = problem.states_smoothness and not (
                problem.samples or problem.penalty.ridge
            )
            in_norm = problem.smoothness(mirror.norm) if is_relative else math.inf
        if not mirror.is_barrier or (problem.penalty.ridge and not mirror.has_alpha):
            return in_norm
        return min(in_norm, problem.barrier_smoothness + problem.penalty.ridge)

    @property
    def plays_data(self) -> bool:
        return self.mode.is_online and self.problem.users_rows is not None

    @property
    def batches(self) -> bool:
        """Whether runs with different step sizes can advance together."""
        return self.method.batches() and self.problem.repeats

    @property
    def first_kink(self) -> float:
        """h(x_1), where the steps have to mind h."""
        penalty = self.problem.penalty
        if penalty.is_level_on(self.problem.constraint):
            return 0.0
        return float(penalty.kinked.values(self.start[None])[0])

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
