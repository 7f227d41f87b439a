"""What only some problems offer. Whoever needs one of these asks for it with isinstance."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mdrun.arrays import Indices, Matrix, Vector
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.keeper import Keeper
from mdrun.maths.problems.probe import Probe


@dataclass(frozen=True)
class Stream:
    """The losses of an online run."""

    stages: list[Stage]
    # For one fixed point a run: the function of t that gives what each has lost in t rounds.
    losses_of: Callable[[Matrix], Callable[[int], Vector]]
    totals: Matrix | None = None  # For an adversary, each run's summed loss vectors.
    keeper: Keeper | None = None


class Rounds(ABC):
    """Online, each round has a loss of its own. Any other problem has f in every round."""

    always_online = False
    is_reactive = False  # The losses depend on the play.

    @abstractmethod
    def stream(self, probe: Probe, steps: int) -> Stream: ...

    @abstractmethod
    def mean_over(self, steps: int) -> Problem:
        """The mean of the first `steps` losses."""


class LinearLosses(ABC):
    @abstractmethod
    def loss_range(self) -> tuple[float, float]:
        """The least and the greatest entry of any loss vector."""


class Scored(ABC):
    """It has more to say of a result than its gap."""

    @abstractmethod
    def scores(self, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        """Further metrics, from the solution and the metrics so far."""

    def test_scores(
        self, held_out: Any, solution: Vector, totals: dict[str, float]
    ) -> dict[str, float]:
        """Those that can be had of the same problem on other rows."""
        return {}

    def best_column(self, totals: dict[str, float]) -> int | None:
        """The one that a metric speaks of."""
        return None

    def rival_paths(self, rounds: Indices, best: Vector | None) -> dict[str, Vector]:
        """Curves to draw beside an online run's, at these rounds. `best` is x*, if it is known."""
        return {}


def is_reactive(problem: Problem) -> bool:
    return isinstance(problem, Rounds) and problem.is_reactive


def stream_of(problem: Problem, probe: Probe, steps: int) -> Stream:
    if isinstance(problem, Rounds):
        return problem.stream(probe, steps)

    def losses_of(points: Matrix) -> Callable[[int], Vector]:
        each_round = problem.values(points)
        return lambda t: t * each_round

    return Stream(problem.oracle(probe), losses_of)
