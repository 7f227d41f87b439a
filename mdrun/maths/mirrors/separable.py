"""Maps of the form Φ(x) = Σ φ(x_j). Three functions of one number make a whole one."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.limits import Limits, LimitsAndSums, blocks_of, limits_of
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.geometry.base import UNDERFLOWN, Geometry
from mdrun.maths.geometry.separable import SeparableGeometry
from mdrun.maths.mirrors.base import MirrorMap, on_points, placed_for
from mdrun.maths.norms import LpNorm
from mdrun.support.arrays import Vector, real_array

_DERIVED = (
    *("sets", "norm", "potential", "squared_radius"),
    *("_make_geometry", "_mdrun_terms", "_mdrun_divergences"),
)


class SeparableMap(MirrorMap):
    """A map Φ(x) = Σ φ(x_j), given by three functions that act on each entry of an array.

    `terms` is φ, `to_dual` is φ′, and `inverse` undoes φ′. The step, R² and Dmax follow, on every
    simplex, box and orthant that lies in the domain of φ. For a `bound` where φ″ falls below 1,
    state `alpha`, and `norm` if that is not ℓ₂.
    """

    sets: tuple[type[Constraint], ...] = (LimitsAndSums,)

    def __init_subclass__(cls) -> None:
        """A user's three functions replace all that a map of ours has worked out from its own."""
        super().__init_subclass__()
        if vars(cls).keys() >= {"terms", "to_dual", "inverse"} and not users_code.is_ours(cls):
            for name in _DERIVED:
                owner = next(kind for kind in cls.__mro__ if name in vars(kind))
                if users_code.is_ours(owner) and owner not in SeparableMap.__mro__:
                    setattr(cls, name, getattr(SeparableMap, name))

    @abstractmethod
    def terms(self, x: Vector) -> Vector:
        """φ(x_j) for each entry."""

    @abstractmethod
    def inverse(self, theta: Vector) -> Vector:
        """The x_j with φ′(x_j) = theta_j, for each entry."""

    @on_points
    def potential(self, x: Vector) -> float:
        return float(self._mdrun_terms(x).sum())

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        return float(self._mdrun_divergences(x, y).sum())

    def from_dual(self, theta: ArrayLike) -> Vector:
        theta = real_array("theta", theta)
        geometry = placed_for(self, np.full(theta.size, 1 / theta.size))._make_geometry()
        iterates = geometry.iterates(geometry.constraint.center(theta.size), 1)
        iterates.dual[0, : theta.size] = theta
        return geometry.moved(iterates, np.zeros(theta.size))

    def squared_radius(self, start: Vector) -> float:
        limits = limits_of(self.constraint, start.size)
        return limits.highest(lambda x: self._mdrun_divergences(x, start)) if limits else math.inf

    def largest_divergence(self) -> float:
        """Each coordinate crosses at most its whole width."""
        if not (self.constraint.bounded and (limits := limits_of(self.constraint, self.dim))):
            return math.inf
        ends = limits.lower, limits.upper
        with np.errstate(all="ignore"):
            widest = np.maximum(*(self._mdrun_divergences(*each) for each in (ends, ends[::-1])))
        return float(np.nan_to_num(widest.sum(), nan=math.inf, posinf=math.inf))

    def _make_geometry(self) -> Geometry:
        return SeparableGeometry(self)

    def _mdrun_terms(self, x: Vector) -> Vector:
        """`terms`, with its limit at an end of its domain, where x log x and its kind give NaN."""
        with np.errstate(all="ignore"):
            terms = real_array("The result of terms", self.terms(x))
            for side in (1, -1) if np.isnan(terms).any() else ():
                beside = x + side * np.maximum(np.spacing(np.abs(x)), UNDERFLOWN)
                terms = np.where(np.isnan(terms), self.terms(beside), terms)
        return terms

    def _mdrun_divergences(self, x: Vector, y: Vector) -> Vector:
        """The terms of D(x, y), entry by entry."""
        return self._mdrun_terms(x) - self._mdrun_terms(y) - self.to_dual(y) * (x - y)


class MapOfWeights(SeparableMap):
    """A separable map whose domain is x ≥ 0, and which is strongly convex in ℓ₁."""

    norm = LpNorm(1)

    def _why_unfit(self, constraint: Constraint) -> str | None:
        if isinstance(constraint, LimitsAndSums) and np.min(constraint._lower_and_upper()[0]) < 0:
            is_own = users_code.overrides(self, "from_dual", "inverse")
            return None if is_own else "it takes no negative weights, and that set has some"
        return super()._why_unfit(constraint)

    def _default_set(self, point: Vector) -> Constraint:
        if point.min() < 0:
            raise InputError(
                f"The {self.name} map takes weights of 0 or more. For another set, place the map "
                "first: mirror.on(constraint)."
            )
        return Simplex(point.sum())

    def _largest_sum(self) -> float:
        """The sup of ‖x‖₁ over the set, which α depends on. It is 1 where there is none."""
        if not (hasattr(self, "constraint") and self.constraint.bounded):
            return 1.0
        if not (hasattr(self, "dim") and isinstance(self.constraint, LimitsAndSums)):
            return float(np.sum(getattr(self.constraint, "radius", 1.0)))
        totals = blocks_of(self.constraint, self.dim)[1]
        return float(np.sum(totals if len(totals) else Limits(self.constraint, self.dim).upper))


class GeometryOfWeights(SeparableGeometry):
    """That of a `MapOfWeights`, which is strongly convex only where the weights are bounded."""

    stays_positive = True

    def __init__(self, mirror: MapOfWeights) -> None:
        super().__init__(mirror)
        self.has_alpha = self.constraint.bounded

    def check_point(self, x: Vector) -> None:
        self.mirror._default_set(x)
