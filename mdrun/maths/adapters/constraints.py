"""A user's subclass of one of our sets, of whose parent only what still applies is kept."""

import copy
from functools import partial
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.support.arrays import Vector

_OPTIONAL = "minimizer", "farthest", "squared_diameter", "conditions"
# Long steps find the face, and short ones remove the rounding of the long ones.
_STEP_LENGTHS = 1e4, 1e8, 1e12, 1e8, 1e4, 1e2, 1.0


def adapted_set(constraint: Constraint) -> Constraint:
    """The set as its own documented methods describe it."""
    if users_code.shipped_parent(constraint) in (Constraint, type(constraint), _Reshaped):
        return constraint
    if users_code.overrides(constraint, "project"):
        return _Reshaped(constraint)
    if users_code.overrides(constraint, "minimizer"):
        constraint = copy.copy(constraint)
        vars(constraint)["support"] = partial(Constraint.support, constraint)
    return constraint


class _Reshaped(Constraint):
    """Another projection makes another set, which no kernel or closed form of ours knows."""

    def __init__(self, given: Constraint) -> None:
        self.given, self.name = given, f"{given.name} (which has its own project)"
        self.bounded, self.holds_vectors = given.bounded, given.holds_vectors
        for name in (*users_code.overrides(given, *_OPTIONAL), "coordinates", "coordinate_names"):
            setattr(self, name, getattr(given, name))

    def __getattr__(self, name: str) -> Any:
        """A user's problem or map may read the set's own attributes."""
        return getattr(object.__getattribute__(self, "given"), name)

    def project(self, y: Vector) -> Vector:
        return self.given.project(y)

    def minimizer(self, cost: Vector) -> Vector:
        """By projected steps along the cost, which stand still only at a minimiser."""
        best = x = self.center(cost.size)
        if not cost.any():
            return x
        downhill = -cost / np.abs(cost).max()
        size = np.abs(self.project(x + downhill)).max() + np.abs(x).max() or 1.0
        size = max(size, getattr(self.given, "radius", self.given.sparse_point_size()))
        for length in _STEP_LENGTHS:
            x = self.project(self.project(x + length * size * downhill))
            best = x if downhill @ x >= downhill @ best else best
        if np.abs(best).max() > 1e10 * size:
            raise MismatchError(
                f"A linear function has no minimum on constraint={self.name}. If the set is "
                "unbounded, its class needs bounded = False."
            )
        return best
