"""What a method is, to its user and to the solver."""

from abc import ABC, abstractmethod
from collections.abc import Generator

from mdrun.maths.choice import Choice
from mdrun.maths.plan import MethodRules
from mdrun.maths.steps.reports import Report
from mdrun.maths.steps.run import Run
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Vector

Pair = tuple[Vector, Vector]


class Method(Choice):
    """How the next point follows from the gradients so far. A new one needs only `iterate`."""

    reports = "mean"  # Offline, the gap is that of the mean of x_1 … x_t, or of the "last" point.
    composite = False  # If True, its gradients leave the penalty out, and `run.step` takes it.

    def iterate(self, run: Run) -> Generator[Vector | Report, Vector, None]:
        """Yields each point x_t, and is sent a subgradient there."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate(run).")

    def bound(self, run: Run, t: int) -> float | None:
        """A claim about the gap after t steps, which every checkpoint tests."""
        return None


class GameMethod(Method):
    """Plays both sides of a game or saddle problem. `reports` and `bound` speak of the pair."""

    def iterate(self, run: Run) -> Generator[Pair, Pair, None]:  # type: ignore[override]
        """Yields each pair (x_t, y_t), and is sent each player's losses, (∂x, −∂y)."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate(run).")


class CompiledMethod(Method, MethodRules, ABC):
    """A method as the solver runs it."""

    @abstractmethod
    def step(self, run: Recorder) -> None:
        """States step t. It is called once, and the loop repeats what it has recorded."""
