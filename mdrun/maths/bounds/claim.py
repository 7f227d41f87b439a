"""What a user's method claims of its own gap. A run tests it, as it does a theorem."""

from typing import Any

from mdrun.maths import users_code
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output, Theorem
from mdrun.support.arrays import Vector


class Claim(Theorem):
    """The method's own `bound`. eta=auto is that of the `plain` theorem, mirror descent's."""

    unobserved = "a method of your own claims one bound"
    promises, is_claim = (), True

    def __init__(self, method: Any, plain: Theorem, plays_both: bool) -> None:
        self.title, self._plain = f"The claim of {type(method).__name__}", plain
        self.radius, self.needs_smoothness = plain.radius, plain.needs_smoothness
        self.output = Output.LAST if method.reports == "last" else Output.MEAN
        gap = "the duality gap" if plays_both else "gap"
        self.formula = f"{gap} ≤ bound(run, t) of {users_code.definition(method.bound)}"
        if users_code.is_ours(method.bound):
            self.title = type(method).__name__
            self.void = f"{self.title} defines no bound(run, t)"

    def distance(self, constants: Constants) -> float:
        return self._plain.distance(constants)

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return sums.own["claim"]

    def obstacle(self, constants: Constants) -> None:
        return None
