"""A user's own function."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.adapters.functions import OwnFunction
from mdrun.maths.choice import Loaded
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.problem import Problem
from mdrun.support import checks
from mdrun.support.arrays import Vector


class Custom(OwnFunction):
    """A convex `function(x, **keys)` that returns a value and a subgradient.

    `lipschitz` is G and `smoothness` is L, both in the norm of the mirror map that is used.
    """

    loaded: ClassVar = {"function": Loaded("code")}

    states_smoothness = True

    def __init__(
        self,
        function: Callable[..., tuple[float, Vector]] | None = None,
        *,
        smoothness: float | None = None,
        ridge: float = 0.0,
        lasso: float = 0.0,
        lipschitz: float | None = None,
        **keys: Any,
    ) -> None:
        super().__init__(ridge=ridge, lasso=lasso, lipschitz=lipschitz)
        if not callable(function):
            raise InputError(
                "problem=custom needs a function, such as problem.function=my_file.py:loss."
            )
        self._function, self._keys = function, keys
        if isinstance(function, type) and issubclass(function, Problem):
            raise InputError(f"{function.__name__} is a problem itself. Pass an instance of it.")
        users_code.check_keys("problem", function, keys)
        self._smoothness = math.inf
        if smoothness is not None:
            self._smoothness = checks.positive("problem.smoothness", smoothness)
            self.is_smooth = True

    def _evaluator(self) -> str:
        return f"The function {users_code.title(self._function)}"

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._function(x, **self._keys)

    def smoothness(self, norm: Norm) -> float:
        return self._smoothness
