"""Points that a user's method reports. They count as iterates, and have no tangent."""

from dataclasses import dataclass

import numpy as np

from mdrun.support.arrays import Matrix, Vector


@dataclass(frozen=True, slots=True)
class Report:
    """What `run.report` gives a method to yield."""

    point: Vector


class Reports:
    def __init__(self) -> None:
        self.count, self.latest_step = 0, 0
        self.latest: Matrix = np.zeros((1, 0))
        self.total: Matrix | float = 0.0

    def add(self, t: int, x: Matrix) -> None:
        self.count, self.latest_step, self.latest = self.count + 1, t, x.copy()
        self.total += x
