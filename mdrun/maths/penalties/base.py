"""What a penalty is to its user."""

from abc import ABC, abstractmethod

from mdrun.maths.choice import Choice
from mdrun.maths.penalties.term import Term
from mdrun.support.arrays import Vector, finite_array


class Penalty(Choice, ABC):
    """A convex function h ≥ 0 that is added to the objective, and may have kinks.

    A new one needs only `value` and `prox`. They never see a free intercept.
    """

    @abstractmethod
    def value(self, x: Vector) -> float:
        """h(x)"""

    @abstractmethod
    def prox(self, y: Vector, weight: float) -> Vector:
        """The x that minimises weight·h(x) + ‖x − y‖₂²/2."""

    def dual_norm(self, g: Vector) -> float:
        """If h is a norm: the largest <g, x> with h(x) ≤ 1. It gives a run its certificate."""
        raise NotImplementedError(f"{type(self).__name__} defines no dual_norm(g).")


class ShippedPenalty(Penalty):
    """A penalty whose documented methods all follow from its `Term`."""

    @abstractmethod
    def _term(self, dim: int, free: int) -> Term:
        """h for points of `dim` coordinates, of which it leaves the last `free` alone."""

    def value(self, x: Vector) -> float:
        x = finite_array("x", x, axes=1)
        return float(self._term(x.size, 0).values(x[None])[0])

    def prox(self, y: Vector, weight: float) -> Vector:
        y = finite_array("y", y, axes=1)
        return self._term(y.size, 0).shrunk(y, weight)

    def dual_norm(self, g: Vector) -> float:
        g = finite_array("g", g, axes=1)
        return float(self._term(g.size, 0).dual_norms(g[None])[0])
