"""What the solver asks of a constraint set."""

import math
from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.errors import InputError
from mdrun.maths.choice import Choice
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.support.arrays import Matrix, Rows, Vector, by_blocks, real_array

SPARSE_POINT_ENTRIES = 5


class Signs(Enum):
    """What a set does with ‖x‖₁."""

    UNKNOWN = auto()
    SUM_IS_FIXED = auto()
    SEPARATE = auto()  # Shrinking towards 0 and then projecting is the exact proximal step.


class Constraint(Choice, ABC):
    """A closed convex set C. A new one needs only `project` and `minimizer`."""

    bounded = True
    holds_vectors = True
    signs = Signs.UNKNOWN
    is_round = False  # Its projection only ever scales a point towards 0, by the point's length.

    @abstractmethod
    def project(self, y: Vector) -> Vector:
        """The point of C nearest to y in ℓ₂."""

    @abstractmethod
    def minimizer(self, cost: Vector) -> Vector:
        """A point of C that minimises <cost, x>."""

    def support(self, directions: Rows) -> Vector:
        """max over C of <g, x>, for each row g."""
        return by_blocks(
            lambda block: [g @ self.minimizer(-g) for g in block], directions, densify=True
        )

    def farthest(self, x: Vector) -> float:
        """max over C of ‖y − x‖₂², or a proven bound on it."""
        lower, upper = self._bounding_box(x.size)
        return float(np.sum(np.maximum(upper - x, x - lower) ** 2))

    def squared_diameter(self, dim: int) -> float:
        """max over C × C of ‖y − x‖₂², or a proven bound on it."""
        lower, upper = self._bounding_box(dim)
        return float(np.sum((upper - lower) ** 2))

    def _bounding_box(self, dim: int) -> tuple[Vector, Vector]:
        if not self.bounded:
            return np.full(dim, -math.inf), np.full(dim, math.inf)
        axes = (np.eye(1, dim, j) for j in range(dim))
        reach = np.array([self.support(np.vstack([-axis, axis])) for axis in axes])
        return -reach[:, 0], reach[:, 1]

    def rounded_in(self, x: Vector) -> Vector:
        """A point of C for one that misses it by rounding, keeping its tiny entries if it can."""
        return self.project(x)

    def coordinates(self, dim: int) -> int:
        """How many numbers make a point, for the `dim` setting."""
        return dim

    def coordinate_names(self, dim: int) -> list[str]:
        return [f"x{j}" for j in range(dim)]

    def center(self, dim: int) -> Vector:
        return self.project(np.zeros(dim))

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        """A random point, in the relative interior."""
        center = self.center(dim)
        edge = self.minimizer(random.normal(size=dim))
        return center + random.uniform(0, 0.99) * (edge - center)

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        """A random point, with few non-zero entries if the set has such points."""
        signed = sparse_weights(random, dim) * random.choice([-1.0, 1.0], dim)
        return self.project(signed * self.sparse_point_size())

    def sparse_point_size(self) -> float:
        return 1.0

    def conditions(self, cvxpy: Any, x: Any) -> list[Any] | None:
        """The set as CVXPY constraints on the variable x, or None if it has no such form."""
        return None

    def projection_stage(self, points: Matrix) -> Stage:
        """Projects each row in place."""

        def project_rows(t: int) -> None:
            for point in points:
                point[:] = real_array("The result of project", self.project(point))

        return PythonStage(project_rows)


class CompiledConstraint(Constraint):
    """A set whose projection is a kernel."""

    @abstractmethod
    def projection_stage(self, points: Matrix) -> Any: ...

    def project(self, y: ArrayLike) -> Vector:
        points = np.array(real_array("The point", y), ndmin=2)
        if np.ndim(y) != 1 or points.size == 0:
            raise InputError(f"project takes one vector, not an array of shape {np.shape(y)}.")
        self.projection_stage(points).run()
        return np.asarray(points[0])


def sparse_weights(random: np.random.Generator, dim: int) -> Vector:
    """A few positive weights that sum to 1. They are drawn first, so every `dim` gets the same."""
    count = min(dim, SPARSE_POINT_ENTRIES)
    values = random.dirichlet(np.ones(count))
    weights = np.zeros(dim)
    weights[random.choice(dim, count, replace=False)] = values
    return weights
