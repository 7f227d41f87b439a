"""Any mirror map as a geometry: one of ours, a user's, or a user's subclass of ours."""

import math

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.geometry.separable import SeparableGeometry
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.mirrors.separable import SeparableMap
from mdrun.support.arrays import Matrix, Rows, Vector

_POTENTIAL = "potential", "to_dual"
_CONSTANTS = "alpha", "squared_radius", "largest_divergence"
_FAR = 1e6  # Stands for an infinite limit, where a user's φ is tried out.
_SHARES = np.linspace(0.0, 1.0, 33)[:, None]  # Of the way from one limit to the other.
_CROWDING = (
    0.2 ** np.arange(1, 13)[:, None]
)  # Of the way from 0 to a limit. Many a φ is flat there.


def geometry_of(
    mirror: MirrorMap, constraint: Constraint, dim: int, features: Rows | None = None
) -> Geometry:
    """The map on this set, as its own documented methods describe it."""
    placed = mirror.on(constraint, dim, features)
    parent = users_code.shipped_parent(placed)
    is_separable = len(users_code.overrides(placed, "terms", "to_dual", "inverse")) == 3
    if is_separable and issubclass(parent, SeparableMap):
        ours, bypassed = _OwnSeparable(placed), ["from_dual"]
    else:
        ours = placed._make_geometry()  # type: ignore[assignment]
        bypassed = [] if parent is MirrorMap else [*_POTENTIAL, "from_dual", "divergence"]
        ours.shipped_map = users_code.shipped_name(placed)
    return _Overridden(ours) if users_code.overrides(placed, "step", *bypassed) else ours


class _OwnSeparable(SeparableGeometry):
    """A user's three functions, which are tried out between the set's limits before any step."""

    def __init__(self, mirror: MirrorMap) -> None:
        super().__init__(mirror)
        who, centre = type(mirror).__name__, self.constraint.center(self.dim)
        lower = np.where(np.isinf(self.limits.lower), -_FAR, self.limits.lower)
        upper = np.where(np.isinf(self.limits.upper), _FAR, self.limits.upper)
        nearest_0 = np.clip(0.0, lower, upper)
        crowded = [nearest_0 + _CROWDING * (end - nearest_0) for end in (lower, upper)]
        points = np.sort(np.vstack([lower + _SHARES * (upper - lower), *crowded]), axis=0)
        duals = np.array([self._dual(x) for x in points])
        terms = self._asked("terms", lower + _SHARES[1] * (upper - lower), "outside the loop")
        if np.isnan(terms).any() or not np.all(duals[1:] >= duals[:-1]):
            raise MismatchError(
                f"{who} does not fit constraint={self.constraint.name}: its to_dual must be "
                "defined, and must rise, all the way between the set's limits. An entropy needs a "
                "set without negative weights, such as constraint=simplex."
            )
        back = self._asked("inverse", self._dual(centre), "outside the loop")
        if not np.abs(back - centre).max() <= 1e-5 * (np.abs(centre).max() or 1.0):
            raise InputError(f"{who}.inverse must undo to_dual, and at the set's centre it fails.")
        self.stays_positive = bool(np.all(duals[0] == -math.inf) and lower.min() >= 0)
        with np.errstate(invalid="ignore"):
            rises = np.diff(duals, axis=0) + 4 * users_code.DOUBLE * np.abs(duals[1:])
            is_flat = rises < (1 - 1e-6) * self.alpha * np.diff(points, axis=0)
        if is_flat.any() and not _states(mirror, "alpha"):
            self.unproven = f"{who} states no alpha, and φ″ falls below {self.alpha:g} on this set"


class _Overridden(Geometry):
    """A map that overrides what our kernels were made for. It runs through its own methods."""

    def __init__(self, parents: Geometry) -> None:
        """`parents` is the geometry that the map would have without its overrides."""
        super().__init__(mirror := parents.mirror)
        facts = "is_barrier", "has_alpha", "has_read_data", "stays_positive", "unproven", "bandit"
        for name in (*facts, "norm", "alpha", "check_start", "check_point", "rounding_scale"):
            setattr(self, name, getattr(parents, name))
        is_shipped = parents.shipped_map not in (None, MirrorMap.name)
        if is_shipped and users_code.overrides(mirror, *_POTENTIAL):
            self.bandit, stated = None, {name for name in _CONSTANTS if _states(mirror, name)}
            for name in {"squared_radius", "largest_divergence"} - stated:
                setattr(self, name, lambda *points: math.inf)
            if not stated:
                who = type(mirror).__name__
                self.unproven = f"{who} changes its parent's potential, and states no alpha"

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        def step(t: int) -> None:
            for x, v in zip(iterates.point, eta[:, None] * direction, strict=True):
                x[:] = self.mirror.step(x.copy(), v) if np.isfinite(x + v).all() else math.nan

        if users_code.overrides(self.mirror, "step"):
            return [PythonStage(step), self.dual_stage(iterates)]
        return super().step_stages(iterates, direction, eta)


def _states(mirror: MirrorMap, name: str) -> bool:
    return name in vars(mirror) or bool(users_code.overrides(mirror, name))
