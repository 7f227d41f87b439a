"""What a method is, to its user and to the solver."""

from abc import ABC, abstractmethod
from collections.abc import Generator

from mdrun.arrays import Vector
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.choice import Choice, Need
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.steps.reports import Report
from mdrun.maths.steps.run import Run
from mdrun.maths.steps.vocabulary import Recorder

Pair = tuple[Vector, Vector]


class Method(Choice):
    """How the next point follows from the gradients so far. A new one needs only `iterate`."""

    reports = "mean"  # Offline, the gap is that of the mean of x_1 … x_t, or of the "last" point.
    composite = False  # If True, its gradients leave the lasso out, and `run.step` takes it.

    def iterate(self, run: Run) -> Generator[Vector | Report, Vector, None]:
        """Yields each point x_t, and is sent a subgradient there."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate(run).")

    def bound(self, run: Run, t: int) -> float | None:
        """A claim about the gap after t steps, which every checkpoint tests."""
        return None


class GameMethod(Method):
    """Plays both sides of problem=game. `reports` and `bound` speak of the duality gap."""

    def iterate(self, run: Run) -> Generator[Pair, Pair, None]:  # type: ignore[override]
        """Yields each pair (x_t, y_t), and is sent each player's losses, (Aᵀy_t, −Ax_t)."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate(run).")


class CompiledMethod(Method, ABC):
    """A method as the solver runs it. Unless it says otherwise, the schedule sets its steps."""

    uses_next_eta = False  # x_{t+1} takes the step η_{t+1}.
    needs: tuple[Need, ...] = ()
    takes_steps = True  # It has a use for eta.
    reads_latest_only = False  # Of the gradients.
    reads_sum_only = False  # Each step goes from x_1, along the sum of the gradients.
    is_proximal = True  # Its steps take the penalty's kinks, which its gradients leave out.
    is_separable = False  # It moves each coordinate by its own gradients alone.

    def under(self, schedule: CompiledSchedule) -> "CompiledMethod":
        """The form that this method takes with the schedule."""
        return self

    @abstractmethod
    def step(self, run: Recorder) -> None:
        """States step t. It is called once, and the loop repeats what it has recorded."""

    @abstractmethod
    def theorem(self, plan: Plan) -> Theorem:
        """The guarantee that applies."""

    def batches(self) -> bool:
        """Whether runs with different step sizes can advance together."""
        return True

    def recommended(self, plan: Plan) -> float:
        """eta=auto"""
        return plan.schedule.recommended(plan)

    def check(self, eta: float, plan: Plan) -> None:
        """Raise MismatchError if the theorem does not cover this base step."""
        plan.schedule.check(eta, plan)

    def figures(self, plan: Plan) -> dict[str, float]:
        """The constants of its theorem, by their names as metrics."""
        constants = plan.constants
        return {
            "eta": constants.eta,
            "G": constants.gradient_bound,
            "R2": constants.squared_radius,
            "alpha": constants.alpha,
            "Dmax": constants.largest_divergence,
            **plan.schedule.figures(plan),
        }
