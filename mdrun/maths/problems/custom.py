"""A user's own function."""

import math
from collections.abc import Callable
from typing import ClassVar, Unpack

from mdrun import checks
from mdrun.arrays import Vector
from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.choice import Loaded
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.problem import Keys


class Custom(Oracle):
    """A convex `function(x)` that returns a value and a subgradient.

    `lipschitz` is G and `smoothness` is L, both in the norm of the mirror map that is used.
    """

    loaded: ClassVar = {"function": Loaded("code")}

    states_smoothness = True

    def __init__(
        self,
        function: Callable[[Vector], tuple[float, Vector]] | None = None,
        *,
        smoothness: float | None = None,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(**common)
        if not callable(function):
            raise InputError(
                "problem=custom needs a function, such as problem.function=my_file.py:loss."
            )
        self._function = function
        self._smoothness = math.inf
        if smoothness is not None:
            self._smoothness = checks.positive("problem.smoothness", smoothness)
            self.is_smooth = True

    def _evaluator(self) -> str:
        return f"The function {users_code.title(self._function)}"

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._function(x)

    def smoothness(self, norm: Norm) -> float:
        return self._smoothness
