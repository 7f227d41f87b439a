"""min over x of max over y of f(x, y), for a user's f that is convex in x and concave in y."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths import users_code
from mdrun.maths.adapters.constraints import adapted_set
from mdrun.maths.choice import Loaded
from mdrun.maths.constraints.product import ProductSet
from mdrun.maths.needs import NO_PENALTY, OF_A_SADDLE
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.support import checks
from mdrun.support.arrays import Vector, symmetric


@contextmanager
def naming_opponents_keys() -> Iterator[None]:
    """A set or a map names the keys of x in its errors. Within this block they are those of y."""
    try:
        yield
    except InputError as error:
        keys = r"\bconstraint\.(?=\w)|\b(?=(constraint|mirror)=)|(?<= )(?=dim\b)"
        raise type(error)(re.sub(keys, "opponent.", str(error))) from None


class SaddleFunction(Oracle):
    """To a method it is a problem whose point is z = (x, y), and whose gradient is (∂x, −∂y).

    `constraint`, `mirror` and `dim` are those of y. `mdrun.Saddle` takes the first two by name too.
    """

    name, needs = "saddle", (NO_PENALTY, *OF_A_SADDLE)
    loaded: ClassVar = {"function": Loaded("code", arguments=2)}
    constraint: ProductSet

    def __init__(
        self,
        function: Any,
        constraint: Any,
        mirror: Any,
        dim: int | None,
        lipschitz: float | None,
        smoothness: float | None,
        keys: dict[str, Any],
    ) -> None:
        super().__init__(lipschitz=lipschitz)
        if not callable(function):
            raise InputError(
                "problem=saddle needs a function of x and y, such as problem.function=my_file.py:f."
            )
        users_code.check_keys("problem", function, keys, arguments=2)
        self._function: Callable[..., Any] = function
        self._keys, self._y_set, self.opponents_map = keys, adapted_set(constraint), mirror
        self._y_dim = None if dim is None else checks.whole("opponent.dim", dim)
        self._smoothness = math.inf
        if smoothness is not None:
            self._smoothness = checks.positive("problem.smoothness", smoothness)

    def instance(self) -> Oracle:
        dims = self.dim, self._y_set.coordinates(self._y_dim or self._asked_dim)
        with naming_opponents_keys():
            self._y_set.center(dims[1])  # It refuses a dimension that its keys do not fit.
        self.constraint, self.dim = ProductSet([self.constraint, self._y_set], dims), sum(dims)
        return self

    def smoothness(self, norm: Norm) -> float:
        return self._smoothness

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """Here x is the whole pair z. A point of the spectrahedron goes in and out as a matrix."""
        parts = list(zip(self.constraint.sets, self.constraint.spans, strict=True))
        points = [x[span] if each.holds_vectors else symmetric(x[span]) for each, span in parts]
        returned = self._function(*points, **self._keys)
        shapes = [np.shape(each) for each in returned] if isinstance(returned, tuple | list) else []
        if shapes[1:] != [each.shape for each in points]:
            raise RunError(
                f"{self._evaluator()} ({users_code.definition(self._function)}) must return f and "
                f"its gradients in x and in y, of the shapes {points[0].shape} and "
                f"{points[1].shape}, but the shapes were {shapes or 'missing'}. Are dim and "
                "opponent.dim right?"
            )
        slopes = [np.asarray(each) for each in returned[1:]]
        in_x, in_y = (g if g.ndim == 1 else symmetric(g.ravel()).ravel() for g in slopes)
        return returned[0], np.concatenate([in_x, -in_y])

    def _evaluator(self) -> str:
        return f"The function {users_code.title(self._function)}"
