"""A smooth convex function through given values and gradients, which is how a proof saves its
worst case."""

import math
from typing import Unpack

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.table import Reading, checked_table
from mdrun.support import checks
from mdrun.support.arrays import Rows, Vector, dense, finite_array, real_array

_LIFT = 1e6


class Envelope(Oracle):
    """The convex envelope of the parabolas L‖x − c‖²/2 + y, and of L‖x‖²/2. L is `smoothness`.

    The rows of `features` are the c, and their `labels` are the y ≥ 0, so the minimum is 0, at 0.
    Exactly, f(x) is the least L‖x − Σ λc‖²/2 + h + h²/(2·10⁶ max y) over all weights λ of a mean,
    where h = Σ λy. That last term makes f a squared distance from a convex hull.
    """

    reading, floor, is_smooth = Reading("real"), 0.0, True
    oracle_precision = _LIFT * float(np.finfo(float).eps)

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        smoothness: float = 1.0,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(**common)
        if features is None or labels is None:
            raise InputError("problem=envelope needs problem.data, the instance.csv of a proof.")
        self.data = rows = np.asarray(dense(checked_table(features)))
        self._curvature = checks.size("problem.smoothness", smoothness)
        self._heights = np.append(finite_array("labels", labels, axes=1), 0.0)
        if self._heights.size != len(rows) + 1 or self._heights.min() < 0:
            raise InputError("problem=envelope needs a label of 0 or more for each row.")
        self._centres = np.vstack([rows, np.zeros(rows.shape[1])])

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        from scipy.optimize import nnls  # It is slow to import.

        offsets, top = real_array("x", x) - self._centres, self._heights.max()
        # With the heights as one more coordinate, λ gives the point of the hull nearest to 0.
        lift = math.sqrt(_LIFT * top / self._curvature)
        lifted = lift * (1 + self._heights / (_LIFT * top or 1.0))
        size = max(lift, np.abs(offsets).max()) or 1.0
        columns = np.vstack([offsets.T / size, lifted / size, np.ones(lifted.size)])
        weights = nnls(columns, np.eye(len(columns))[-1], maxiter=100 * lifted.size)[0]
        away, height = weights @ offsets / weights.sum(), weights @ self._heights / weights.sum()
        value = self._curvature / 2 * (away @ away) + height + height**2 / (2 * _LIFT * top or 1.0)
        return float(value), self._curvature * away

    def smoothness(self, norm: Norm) -> float:
        return self._curvature * norm.l2_ratio() ** 2

    def minimizer(self) -> Vector:
        """Exact if the set holds 0. The reference solver checks that."""
        return self.constraint.rounded_in(np.zeros(self.dim))
