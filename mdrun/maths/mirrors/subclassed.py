"""A user's map that overrides what our kernels and constants were made for."""

import math

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths import users_code
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.mirrors.base import Iterates, MirrorMap

_POTENTIAL = {"potential", "to_dual"}
_CONSTANTS = {"alpha", "squared_radius", "largest_divergence"}


def honoured(placed: MirrorMap) -> MirrorMap:
    """The map as its own documented methods describe it."""
    is_shipped = users_code.shipped_parent(placed) is not MirrorMap
    bypassed = (*_POTENTIAL, "from_dual", "divergence") if is_shipped else ()
    return _Overridden(placed) if users_code.overrides(placed, "step", *bypassed) else placed


class _Overridden(MirrorMap):
    """Runs as Python, through the documented methods alone."""

    def __init__(self, given: MirrorMap) -> None:
        self._given = given
        self._own = users_code.overrides(given, "step", *_POTENTIAL, *_CONSTANTS)
        shared = "name", "constraint", "dim", "norm", "alpha"
        flags = "is_barrier", "has_alpha", "has_read_data"
        calls = "from_dual", "divergence", "step", "check_start", "check_point", "rounding_scale"
        constants = {"squared_radius", "largest_divergence", "bandit_constants"}
        if self._own & _POTENTIAL and users_code.shipped_parent(given) is not MirrorMap:
            constants &= self._own
            if not (self._own & _CONSTANTS or given.stated_alpha):
                self.unproven = (
                    f"{type(given).__name__} changes its parent's potential, and states no alpha"
                )
        for name in (*shared, *flags, *calls, *constants):
            setattr(self, name, getattr(given, name))

    def potential(self, x: Vector) -> float:
        return self._given.potential(x)

    def to_dual(self, x: Vector) -> Vector:
        return self._given.to_dual(x)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        def step(t: int) -> None:
            for x, v in zip(iterates.point, eta[:, None] * direction, strict=True):
                x[:] = self.step(x.copy(), v) if np.isfinite(x + v).all() else math.nan

        if "step" in self._own:
            return [PythonStage(step), self.dual_stage(iterates)]
        return super().step_stages(iterates, direction, eta)
