"""A maximum of affine pieces, whose minimiser is known."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill, set_scaled
from mdrun.maths.needs import NO_PENALTY
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.table import Reading, checked_table
from mdrun.support.arrays import Matrix, Rows, Vector, dense, finite_array, real_array
from mdrun.support.machine import require_memory

_GENERATED_PIECES = 20


class MaxAffine(Oracle):
    """The largest of 0 and <a, x − c> − y, over the rows a of `features` and their `labels` y ≥ 0.

    So its minimum is 0, at c, which is `center`. Without data the pieces and c are seeded.
    """

    reading, needs, floor, is_smooth = Reading("real"), (NO_PENALTY,), 0.0, False

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        center: Sequence[float] | Vector | None = None,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(**common)
        self.data = checked_table(features)
        self._given = None if center is None else finite_array("problem.center", center, axes=1)
        if self.data is None and labels is None:
            return
        if self.data is None or labels is None or center is None:
            raise InputError(
                "problem=max_affine needs features, labels and problem.center together. The "
                "config that mdrun stress saves beside instance.csv has the center."
            )
        self._depths = np.array(finite_array("labels", labels, axes=1))
        if self._depths.size != self.data.shape[0] or self._depths.min() < 0:
            raise InputError(
                "problem=max_affine needs a label of 0 or more for each row, which says how far "
                "that piece lies below 0 at problem.center."
            )

    def instance(self) -> Oracle:
        super().instance()
        count = _GENERATED_PIECES if self.data is None else self.data.shape[0]
        require_memory(count * self.dim, "problem=max_affine", "Give it fewer dimensions.")
        random = draws.generator(self.seed, "instance")
        seeded = self.constraint.sparse_point(random, self.dim)
        center = self._center = np.array(seeded if self._given is None else self._given)
        if center.size != self.dim:
            raise MismatchError(
                f"problem.center has {center.size:,} numbers, and a point has {self.dim:,}."
            )
        if np.abs(self.constraint.project(center) - center).max() > 1e-9 * np.abs(center).max():
            raise MismatchError(
                f"problem.center lies outside constraint={self.constraint.name}. Give a point of "
                "the set, or another set."
            )
        if self.data is None:
            self._slopes, self._depths = random.uniform(-1, 1, (count, self.dim)), np.zeros(count)
        else:
            self._slopes = np.array(dense(self.data), order="C")
        return self

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        pieces = self._slopes, self._depths, self._center
        return [_highest(*pieces, probe.point, probe.gradient, probe.value)]

    def _heights(self, points: Matrix) -> Matrix:
        return np.asarray((real_array("x", points) - self._center) @ self._slopes.T - self._depths)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        top = (heights := self._heights(x)).argmax()
        return float(np.maximum(heights[top], 0.0)), self._slopes[top] * (heights[top] > 0)

    def values(self, points: Matrix) -> Vector:
        return np.asarray(self._heights(points).max(axis=1, initial=0.0))

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return float(norm.dual(self._slopes).max())

    def minimizer(self) -> Vector:
        return self._center.copy()


@Kernel
def _highest(
    t: int, slopes: Matrix, depths: Vector, center: Vector, x: Matrix, g: Matrix, value: Vector
) -> None:
    for k in range(len(x)):
        top, value[k] = -1, 0.0
        for i in range(depths.size):
            height = 0.0
            for j in range(center.size):
                height += slopes[i, j] * (x[k, j] - center[j])
            if not height - depths[i] <= value[k]:  # A NaN must show.
                top, value[k] = i, height - depths[i]
        if top < 0:
            fill(g[k], 0.0)
        else:
            set_scaled(g[k], 1.0, slopes[top])
