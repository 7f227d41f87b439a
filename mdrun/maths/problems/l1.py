"""Absolute error: on data, or the ℓ₁ distance to a point."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Unpack, cast

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.scalar import sign
from mdrun.maths.kernels.stage import CompiledStage, Kernel, Stage
from mdrun.maths.kernels.team import Split, column_shares
from mdrun.maths.kernels.vector import add_up
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.loss import Loss
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.rows import RowProblem
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, finite_array, real_array, repeated


class AbsoluteLoss(Loss):
    is_smooth, degree = False, 1

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _absolute_error(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.abs(scores - labels)

    def minorants(self, slopes: Vector, labels: Vector) -> tuple[Vector, Vector]:
        slopes = np.clip(slopes, -1.0, 1.0)
        return slopes, -slopes * labels


class L1(RowProblem):
    """|<a, x> − y| on data. Without data ‖x − c‖₁, where c is `center`: sparse, zero or a list."""

    loss = AbsoluteLoss()

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        center: str | Sequence[float] = "sparse",
        free_intercept: bool = False,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(features, labels, free_intercept=free_intercept, **common)
        self.center: str | Vector
        if isinstance(center, str):
            self.center = checks.one_of("problem.center", center, ("sparse", "zero"))
        else:
            self.center = finite_array("problem.center", center, axes=1)
        if self.has_data and not (isinstance(center, str) and center == "sparse"):
            raise InputError("problem.center has no meaning with problem.data. Give one of them.")

    @property
    def own_dim(self) -> int | None:
        return super().own_dim if isinstance(self.center, str) else self.center.size

    def instance(self) -> Oracle:
        return super().instance() if self.has_data else self.handed_to(L1Distance(self.center))


class L1Distance(Oracle):
    name = "l1"
    floor = 0.0
    is_smooth = False

    def __init__(self, center: str | Vector) -> None:
        self._center = center

    @property
    def own_dim(self) -> int | None:
        return None if isinstance(self._center, str) else self._center.size

    @cached_property
    def center(self) -> Vector:
        if not isinstance(self._center, str):
            return self._center
        if self._center == "zero":
            return np.zeros(self.dim)
        return self.constraint.sparse_point(draws.generator(self.seed, "instance"), self.dim)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        offset = real_array("x", x) - self.center
        return float(np.abs(offset).sum()), np.sign(offset)

    def values(self, points: Matrix) -> Vector:
        offsets = real_array("x", points) - self.center
        return np.asarray(np.abs(offsets, out=offsets).sum(axis=1))

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return norm.dual_of_signs(self.dim)

    def minimizer(self) -> Vector:
        """Exact if c lies in the set and there is no ridge; the reference solver checks that."""
        if isinstance(self._center, str) and self._center == "sparse":
            return self.center
        nearest = self.constraint.project(self.center)
        # A projection spreads its rounding over all the zeros, where it adds up.
        lies_in_set = np.abs(nearest - self.center).max() < 1e-14 * np.abs(self.center).max()
        return self.constraint.rounded_in(self.center) if lies_in_set else nearest

    def as_rows(self) -> RowProblem:
        from scipy.sparse import eye_array

        axes = self.dim * eye_array(self.dim, format="csr")
        return cast(L1, self.handed_to(L1(axes, self.dim * self.center)))

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        center, x, g = repeated(self.center, 1)[0], probe.point, probe.gradient
        if len(spans := column_shares(x)) == 1:
            return [_distance(center, x, g, probe.value)]
        values = np.zeros((len(spans), 1))
        parts = [_distance(center[s], x[:, s], g[:, s], values[i]) for i, s in enumerate(spans)]
        return [Split(parts), add_up(values, probe.value)]


@Kernel
def _absolute_error(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            error = scores[k, i] - labels[i]
            losses[k, i], scores[k, i] = abs(error), sign(error)


@Kernel
def _distance(t: int, center: Vector, point: Matrix, gradient: Matrix, value: Vector) -> None:
    for k in range(len(point)):
        x, g, total = point[k], gradient[k], 0.0
        for j in range(center.size):
            offset = x[j] - center[j]
            total += abs(offset)
            g[j] = sign(offset)
        value[k] = total
