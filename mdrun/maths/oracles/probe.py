"""How stages and oracles meet."""

from dataclasses import dataclass, field

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.users_code import NotFiniteError
from mdrun.support.arrays import Matrix, Vector, zero_rows


@dataclass(frozen=True)
class Probe:
    """Where an oracle reads each run's point, and writes its subgradient and value."""

    point: Matrix
    gradient: Matrix
    value: Vector
    nonsmooth_part: Vector  # The part of the value that the gradient leaves out: the penalty's h.
    row: Matrix | None = None  # Where this round's row is put, if the point is only a part.
    is_trial: bool = False  # A value that is not finite only rejects the point.
    rejections: list[str] = field(default_factory=list)  # Why the latest such point was.

    def rejects(self, error: RunError) -> bool:
        """Whether this fault of a user's code only rejects a trial point. If so, it is noted."""
        is_outside = isinstance(error.__cause__, ArithmeticError | ValueError)
        if is_rejected := self.is_trial and (is_outside or isinstance(error, NotFiniteError)):
            self.rejections[:] = [str(error)]
        return is_rejected

    @staticmethod
    def at(point: Matrix, is_trial: bool = False) -> "Probe":
        value, nonsmooth_part = np.zeros((2, len(point)))
        return Probe(point, zero_rows(*point.shape), value, nonsmooth_part, is_trial=is_trial)
