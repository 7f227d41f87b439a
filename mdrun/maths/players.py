"""The code of study=games and study=saddles, as a user would write it. Saved configs name it."""

from collections.abc import Generator

from mdrun.maths.steps.base import GameMethod, Pair
from mdrun.maths.steps.run import Run
from mdrun.support.arrays import Vector


def inner_product(x: Vector, y: Vector) -> tuple[float, Vector, Vector]:
    """The simplest saddle function. Its gradient field turns around the saddle point at 0."""
    return float(x @ y), y, x


class PlainWeights(GameMethod):
    """Each player steps along its latest losses. With the entropy, multiplicative weights."""

    reports = "last"

    def iterate(self, run: Run) -> Generator[Pair, Pair, None]:  # type: ignore[override]
        x, y = run.start, run.opponent.start
        while True:
            ours, theirs = yield x, y
            x, y = run.step(x, run.eta * ours), run.opponent.step(y, run.eta * theirs)


class OptimisticWeights(GameMethod):
    """Each player counts its latest losses twice, and takes back the guess of the step before."""

    reports = "last"

    def iterate(self, run: Run) -> Generator[Pair, Pair, None]:  # type: ignore[override]
        x, y = run.start, run.opponent.start
        guess = 0 * x, 0 * y
        while True:
            ours, theirs = yield x, y
            x = run.step(x, run.eta * (2 * ours - guess[0]))
            y = run.opponent.step(y, run.eta * (2 * theirs - guess[1]))
            guess = ours, theirs
