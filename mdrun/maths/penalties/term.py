"""A penalty h in one dimension, as steps, certificates and the reference solver ask it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import Norm
from mdrun.support.arrays import Indices, Matrix, Vector


class Term(ABC):
    """Unless a subclass says otherwise, h(x) = Σ strengths_j · magnitudes(x)_j.

    A coordinate's magnitude is the root mean square of its group: for a lasso, |x_j|.
    """

    key: str  # How a message names it.
    remedy: str  # Maps and sets for which it has an exact step.
    strengths: Vector  # 0 for a coordinate that h leaves alone.
    is_separable = False  # h is Σ strengths_j |x_j|.
    is_norm = True  # On the coordinates that it penalises, and `dual_norms` is known.
    is_sum_of_norms = True  # It has `magnitudes`, `on_columns` and a form for CVXPY.
    plain_lasso = 0.0  # λ, if h is λ‖x‖₁ on all coordinates but a free intercept.

    @abstractmethod
    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        """Whether `proximal_stage` and then the set's Euclidean projection make the exact step."""

    @abstractmethod
    def value_stage(self, point: Matrix, value: Vector, nonsmooth_part: Vector) -> Stage:
        """Write each run's h into `nonsmooth_part`, and add it to `value`."""

    @abstractmethod
    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix) -> Stage:
        """Move to the argmin of weight·h + Σ metric_j (· − x_j)²/2. An empty metric is all 1."""

    def magnitudes(self, x: Vector | Matrix) -> Vector:
        raise NotImplementedError

    def on_columns(self, columns: Indices) -> "Term":
        """h for these coordinates alone, which are in order and make up whole groups."""
        raise NotImplementedError

    def for_cvxpy(self, cvxpy: Any, x: Any) -> Any:
        raise NotImplementedError

    def values(self, points: Matrix) -> Vector:
        return np.asarray((self.magnitudes(points) * self.strengths).sum(axis=1))

    def rise(self, x: Vector, y: Vector) -> float:
        """h(y) − h(x), with as little rounding as can be."""
        return float(np.full(x.size, self.strengths) @ (self.magnitudes(y) - self.magnitudes(x)))

    def subgradient(self, x: Vector | Matrix) -> Vector:
        magnitudes = self.magnitudes(x)
        return np.asarray(self.strengths * (x / np.where(magnitudes > 0, magnitudes, 1.0)))

    def subgradient_bound(self, norm: Norm) -> float:
        """A bound on ‖g‖_* for every subgradient g."""
        return norm.l2_ratio() * float(np.linalg.norm(self.strengths))

    def subgradient_stage(self, point: Matrix, gradient: Matrix, whole: Matrix) -> Stage:
        """Write the gradient plus a subgradient of h."""

        def add(t: int) -> None:
            whole[:] = gradient + self.subgradient(point)

        return PythonStage(add)

    def dual_norms(self, slopes: Matrix) -> Vector:
        """For each row g, the largest <g, x> with h(x) ≤ 1. It may be infinite."""
        magnitudes = self.magnitudes(slopes)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.where(magnitudes, magnitudes / self.strengths, 0.0).max(axis=1))

    def shrunk(self, x: Vector, weight: Vector | float) -> Vector:
        """The proximal step of weight·h. A vector gives each coordinate its own weight."""
        point = np.array(x, ndmin=2)
        metric = np.max(weight) / np.full((1, x.size), weight) if np.ptp(weight) else UNIFORM
        self.proximal_stage(point, np.full(1, float(np.max(weight))), metric).run()
        return np.asarray(point[0])


UNIFORM = np.zeros((0, 0))  # The metric that is 1 in every coordinate.
