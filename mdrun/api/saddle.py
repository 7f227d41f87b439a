"""The saddle problem as a user makes it, with the opponent's parts as objects or by name."""

from collections.abc import Callable
from typing import Any

from mdrun.api.parts import as_objects
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.problems.saddle import SaddleFunction
from mdrun.support.arrays import Vector


class Saddle(SaddleFunction):
    """Minimise over x the maximum over y of f, which is convex in x and concave in y.

    `function(x, y, **keys)` returns f and its gradients in x and in y. `constraint`, `mirror` and
    `dim` are those of y, whose dimension is by default that of x. `lipschitz` bounds the gradient
    (∂x, −∂y), and `smoothness` its change, in the norm of the two maps together.
    """

    def __init__(
        self,
        function: Callable[..., tuple[float, Vector, Vector]] | None = None,
        constraint: Constraint | str = "simplex",
        mirror: MirrorMap | str = "entropy",
        dim: int | None = None,
        *,
        lipschitz: float | None = None,
        smoothness: float | None = None,
        **keys: Any,
    ) -> None:
        parts = as_objects(constraint=constraint, mirror=mirror)
        given = parts["constraint"], parts["mirror"], dim, lipschitz, smoothness
        super().__init__(function, *given, keys)
