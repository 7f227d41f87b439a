"""Sets that are made of limits for each coordinate, and of consecutive blocks that have a sum.

A new one says what it is made of. Its projection, its linear minimiser, its extent and its form
for CVXPY follow, and so does the step of every separable map.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.balance import Inverse, balancing
from mdrun.maths.constraints.base import CompiledConstraint, Constraint
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import copy_rows
from mdrun.support.arrays import Indices, Matrix, Rows, Vector, by_blocks, real_array

_ROUNDING = 1e-12  # Of a sum, relatively.


class LimitsAndSums(CompiledConstraint):
    """{lower ≤ x ≤ upper, and each block of x has a given sum}"""

    @abstractmethod
    def _lower_and_upper(self) -> tuple[Any, Any]:
        """Each is one number for all coordinates, or a vector. With sums, `lower` is finite."""

    def _sizes_and_totals(self, dim: int) -> tuple[Any, Any]:
        """Of the blocks that have a sum. They cover all the coordinates, or there are none."""
        return (), ()

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        if not np.isfinite(x := Limits(self, cost.size).cheapest(cost[None])[0]).all():
            raise MismatchError(
                f"A linear objective with this cost is unbounded below on constraint={self.name}. "
                "Choose a bounded set, or add problem.ridge."
            )
        return np.asarray(x)

    def support(self, directions: Rows) -> Vector:
        limits = Limits(self, directions.shape[1])
        return by_blocks(limits.support, directions, densify=limits.has_sums)

    def farthest(self, x: Vector) -> float:
        return Limits(self, x.size).highest(lambda y: (y - x) ** 2)

    def squared_diameter(self, dim: int) -> float:
        """Above the lower limits, ‖x − y‖² is at most ‖x − lower‖² + ‖y − lower‖²."""
        limits = Limits(self, dim)
        if not self.bounded:
            return math.inf
        return min(float(limits.widths @ limits.widths), 2 * self.farthest(limits.lower))

    def center(self, dim: int) -> Vector:
        """Each coordinate of a block lies at the same share of its width."""
        limits, share = Limits(self, dim), 0.5
        if limits.has_sums:
            share = limits.spread(limits.room / limits.by_block(np.add, limits.widths))
        return np.asarray((1 - share) * limits.lower + share * limits.upper)

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        from scipy.sparse import csr_array

        (lower, upper), limits = self._lower_and_upper(), Limits(self, x.size)
        found = [x >= lower] if np.isfinite(lower).all() else []
        found += [x <= upper] if np.isfinite(upper).all() else []
        adding = csr_array((np.ones(x.size), np.arange(x.size), limits.ends))
        return [*found, adding @ x == limits.totals] if limits.has_sums else found

    def projection_stage(self, points: Matrix) -> Stage:
        limits = Limits(self, points.shape[1])
        if not limits.has_sums:
            return _clip(points, limits.lower, limits.upper)
        # Here φ′ is the identity.
        return limits.balancing(
            points, points, lambda x: x, lambda theta, x: copy_rows(x[None], theta[None])
        )


def blocks_of(constraint: Constraint, dim: int) -> tuple[Any, Any]:
    """The sizes and the totals of the set's blocks that have a sum, if there are any."""
    return constraint._sizes_and_totals(dim) if isinstance(constraint, LimitsAndSums) else ((), ())


def limits_of(constraint: Constraint, dim: int) -> "Limits | None":
    """None for a set that is made of something else."""
    return Limits(constraint, dim) if isinstance(constraint, LimitsAndSums) else None


class Limits:
    """A set of limits and sums in one dimension. Block b runs from ends[b] to ends[b + 1]."""

    def __init__(self, constraint: LimitsAndSums, dim: int) -> None:
        given = constraint._lower_and_upper()
        for key, limit in zip(("lower", "upper"), given, strict=True):
            if np.shape(limit) not in ((), (dim,)):
                raise InputError(
                    f"constraint.{key} has {np.size(limit):,} entries, and a point has {dim:,}. "
                    "Give one number, or one for each coordinate. For a generated problem, set dim."
                )
        self.lower, self.upper = (np.full(dim, each, dtype=np.float64) for each in given)
        sizes, totals = constraint._sizes_and_totals(dim)
        self.totals, self.has_sums = np.array(totals, dtype=np.float64), len(sizes) > 0
        self.ends = (
            np.append(0, np.cumsum(sizes, dtype=np.int64)) if self.has_sums else np.array([0, dim])
        )
        if self.has_sums:
            self.room = self.totals - self.by_block(np.add, self.lower)  # Above the lower limits.
            most = self.by_block(np.add, self.upper - self.lower) * (1 + _ROUNDING)
            if not np.all((self.room > 0) & (self.room <= most)):
                raise InputError(
                    f"constraint={constraint.name} leaves no point to move to. Each block's total "
                    "must be above the sum of its lower limits, and at most that of its upper ones."
                )
            self.upper = np.minimum(self.upper, self.lower + self.spread(self.room))
        self.widths = self.upper - self.lower

    def by_block(self, reduction: np.ufunc, values: Vector | Matrix) -> Any:
        """One number for each block, along the last axis."""
        return reduction.reduceat(values, self.ends[:-1], axis=-1)

    def spread(self, numbers: Vector | Indices) -> Any:
        """Each block's number, at each of its coordinates."""
        return numbers.repeat(self.ends[1:] - self.ends[:-1])

    def balancing(
        self, theta: Matrix, point: Matrix, to_dual: Callable[[Vector], Vector], inverse: Inverse
    ) -> Stage:
        """Write the point of the set that belongs to each θ, for the separable map with this φ′."""
        # φ′ need not be defined at an infinite limit, which then clips nothing.
        low = np.fmax(to_dual(self.lower), -math.inf)
        high = np.fmin(to_dual(self.upper), math.inf)
        edges = np.array([self.lower, self.upper, low, high])
        return balancing(theta, point, edges, self.ends, self.totals, inverse)

    def cheapest(self, costs: Matrix) -> Matrix:
        """For each row, a point that minimises <cost, x>. It may be infinite."""
        if not self.has_sums:
            twice_middle = np.zeros(self.lower.size)
            np.add(self.lower, self.upper, out=twice_middle, where=self.widths < math.inf)
            level = (twice_middle / 2).clip(self.lower, self.upper)
            return np.where(costs > 0, self.lower, np.where(costs < 0, self.upper, level))
        points = np.tile(self.lower, (len(costs), 1))
        _fill(self._rising(costs).ravel(), self.ends, self.room, self.upper, points).run()
        return points

    def support(self, directions: Rows) -> Vector:
        """max <g, x> for each row g, on a bounded set. With sums the rows must be dense."""
        if self.has_sums:
            return np.asarray(np.vecdot(directions, self.cheapest(-directions)))
        sizes = abs(directions)  # The signs are added apart, so that a limit of 0 adds no rounding.
        return np.asarray((sizes + directions) @ self.upper - (sizes - directions) @ self.lower) / 2

    def highest(self, terms: Callable[[Vector], Vector]) -> float:
        """The maximum of Σ terms(x), for convex terms that each depend on one coordinate.

        It lies at a vertex. Where the widths within a block differ, this is only an upper bound.
        """
        with np.errstate(all="ignore"):
            low, high = terms(self.lower), terms(self.upper)
            gains = high - low
        if not np.isfinite(gains).all():
            return math.inf
        if not self.has_sums:
            return float(np.maximum(low, high).sum())
        width = self.by_block(np.maximum, self.widths)
        if np.any(self.widths < self.spread(width) * (1 - _ROUNDING)):  # Each lies under its chord.
            slopes = gains / self.widths
            return float(low.sum() + slopes @ (self.cheapest(-slopes[None])[0] - self.lower))
        # A vertex has so many coordinates of a block at their upper limit, and one with the rest.
        full = np.ceil(self.room / width * (1 - _ROUNDING)).astype(np.int64) - 1
        of_rest = terms(self.lower + self.spread(self.room - full * width)) - low
        order = self._rising(-gains)
        gains, of_rest, marginal = gains[order], of_rest[order], self.spread(self.ends[:-1] + full)
        is_full = np.arange(gains.size) < marginal
        # If one of the best takes the rest, the marginal coordinate is filled in its place.
        best_rest = self.by_block(np.maximum, of_rest + is_full * (gains[marginal] - gains))
        return float(low.sum() + gains[is_full].sum() + best_rest.sum())

    def _rising(self, costs: Vector | Matrix) -> Indices:
        """The coordinates block by block, the cheapest of each block first."""
        blocks = np.broadcast_to(self.spread(np.arange(self.totals.size)), costs.shape)
        return np.asarray(np.lexsort((costs, blocks)), dtype=np.int64)


@Kernel
def _clip(t: int, points: Matrix, lower: Vector, upper: Vector) -> None:
    for k in range(len(points)):
        x = points[k]
        for j in range(x.size):
            x[j] = lower[j] if x[j] < lower[j] else upper[j] if x[j] > upper[j] else x[j]


@Kernel
def _fill(t: int, order: Indices, ends: Indices, room: Vector, upper: Vector, x: Matrix) -> None:
    """Raise each block's coordinates to their upper limits, in order, until its room is used."""
    for k in range(len(x)):
        for b in range(room.size):
            left = room[b]
            for j in order[k * upper.size :][ends[b] : ends[b + 1]]:
                added = min(left, upper[j] - x[k, j])
                x[k, j], left = x[k, j] + added, left - added
