"""h = 0."""

from mdrun.maths.penalties.base import ShippedPenalty
from mdrun.maths.penalties.lasso import NO_TERM
from mdrun.maths.penalties.term import Term


class NoPenalty(ShippedPenalty):
    """Nothing is added to the objective, beyond the problem's own `ridge` and `lasso`."""

    name = "none"

    def _term(self, dim: int, free: int) -> Term:
        return NO_TERM
