"""Φ(x, y) = Φ_x(x) + Φ_y(y): the map that a method meets when it plays both sides."""

from collections.abc import Iterator, Sequence

import numpy as np

from mdrun.maths.constraints.product import ProductSet
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.geometry.product import Product, ProductNorm
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.support.arrays import Vector


class ProductMap(MirrorMap):
    constraint: ProductSet

    def __init__(self, parts: Sequence[Geometry], weights: Sequence[float] = ()) -> None:
        """`weights` are those of the parts' squared dual norms. By default they are 1/α."""
        self.parts, self.name = parts, " × ".join(part.name for part in parts)
        dims = [part.dim for part in parts]
        self.constraint, self.dim = ProductSet([part.constraint for part in parts], dims), sum(dims)
        shares = np.array(weights or [1 / part.alpha for part in parts], dtype=np.float64)
        self.norm = ProductNorm([part.norm for part in parts], self.constraint.spans, shares)

    @on_points
    def potential(self, x: Vector) -> float:
        return float(sum(part.mirror.potential(x[span]) for part, span in self._spans()))

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return np.concatenate([part.mirror.to_dual(x[span]) for part, span in self._spans()])

    @on_points
    def from_dual(self, theta: Vector) -> Vector:
        """A part's dual may be longer than its point, as the entropy's is on the ℓ₁ ball."""
        first = self.parts[0]
        duals = np.split(theta, [first.mirror.to_dual(first.constraint.center(first.dim)).size])
        pairs = zip(self.parts, duals, strict=True)
        return np.concatenate([part.mirror.from_dual(dual) for part, dual in pairs])

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        return sum(part.divergence(x[span], y[span]) for part, span in self._spans())

    def squared_radius(self, start: Vector) -> float:
        return sum(max(0.0, part.squared_radius(start[span])) for part, span in self._spans())

    def _spans(self) -> Iterator[tuple[Geometry, slice]]:
        return zip(self.parts, self.constraint.spans, strict=True)

    def _make_geometry(self) -> Geometry:
        return Product(self)
