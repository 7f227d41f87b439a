"""Sets side by side. A point of their product lists a point of each in turn."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from mdrun.maths.constraints.base import Constraint
from mdrun.support.arrays import Rows, Vector


class ProductSet(Constraint):
    def __init__(self, sets: Sequence[Constraint], dims: Sequence[int]) -> None:
        self.name = " × ".join(each.name for each in sets)
        self.bounded = all(each.bounded for each in sets)
        self.sets, self.dims = sets, dims
        self.spans = [slice(*ends) for ends in pairwise(accumulate(dims, initial=0))]
        self._parts = list(zip(sets, self.spans, dims, strict=True))

    def project(self, y: Vector) -> Vector:
        return np.concatenate([each.project(y[span]) for each, span, _ in self._parts])

    def minimizer(self, cost: Vector) -> Vector:
        return np.concatenate([each.minimizer(cost[span]) for each, span, _ in self._parts])

    def support(self, directions: Rows) -> Vector:
        return np.sum([each.support(directions[:, span]) for each, span, _ in self._parts], axis=0)

    def center(self, dim: int) -> Vector:
        return np.concatenate([each.center(size) for each, _, size in self._parts])

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return np.concatenate([each.random_point(random, size) for each, _, size in self._parts])

    def coordinate_names(self, dim: int) -> list[str]:
        """Those of the first set, whose point is a run's solution."""
        return self.sets[0].coordinate_names(self.dims[0])
