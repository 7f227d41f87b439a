"""Portfolio selection, which offline is also a mixture's weights by maximum likelihood."""

import math
from typing import Any, Unpack

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.choice import Need
from mdrun.maths.constraints.signs import is_positive, lies_in_unit_simplex
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.table import Reading
from mdrun.maths.scoring.observer import Scorer
from mdrun.maths.scoring.wealth import Wealth
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, dense, finite_array

_FEE_EXAMPLE = "A fee of 0.2% is problem.fee=0.002."


class LogLoss(Loss):
    floor = -math.inf

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _log_loss(scores, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return -cvxpy.log(scores)

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        return 1 / score_range()[0]


class Portfolio(RowProblem):
    """−log <a, x>, where a holds one period's price ratios. With `prices` the rows are prices.

    `fee` is the cost of trading, as a share of the amount traded. It changes only `wealth_net`.
    """

    loss, reading = LogLoss(), Reading(needs_positive_data=True)
    default_mode, barrier_smoothness = "online", 1.0
    needs = (
        Need(
            "a set on which the return <a, x> is above 0",
            lambda plan: is_positive(plan.problem.constraint, plan.problem.dim),
            "Use constraint=simplex, or a box whose constraint.lower is above 0.",
        ),
    )

    def __init__(
        self,
        features: Rows | None = None,
        *,
        prices: bool = False,
        fee: float = 0.0,
        samples: int = 1000,
        **common: Unpack[Keys],
    ) -> None:
        checks.flag("problem.prices", prices)
        self.fee = checks.non_negative("problem.fee", fee)
        if self.fee >= 0.5:
            raise InputError(f"problem.fee is a share below 0.5, not {fee}. {_FEE_EXAMPLE}")
        if self.fee >= 0.05:
            self.warnings = (f"problem.fee takes {self.fee:.0%} of each trade. {_FEE_EXAMPLE}",)
        if features is not None:
            features = finite_array("features", dense(features), axes=2)
            if features.min() <= 0:
                raise InputError("Prices and price ratios must be above 0.")
            if prices and len(features) < 2:
                raise InputError("problem.prices=true needs at least two rows of prices.")
            if prices:
                features = features[1:] / features[:-1]
            elif _look_like_prices(features):
                self.warnings += (
                    "The rows are read as price ratios, but they look like prices. "
                    "If they are, set problem.prices=true.",
                )
        elif prices:
            raise InputError("problem.prices=true needs a file of prices. Set problem.data.")
        super().__init__(features, samples=samples, **common)

    def instance(self) -> Oracle:
        trades = self.is_online and lies_in_unit_simplex(self.constraint, self.dim)
        self.scorer = Wealth() if trades else Scorer()
        if self.fee and not trades:
            raise MismatchError(
                "problem.fee needs mode=online, and constraint=simplex with radius 1."
            )
        return super().instance()

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        drift = random.normal(0.0, 0.001, self.dim)
        volatility = random.uniform(0.01, 0.05, self.dim)
        shocks = random.normal(size=(self.samples, self.dim))
        return np.exp(drift + volatility * shocks), np.zeros(self.samples)


def _look_like_prices(rows: Matrix) -> bool:
    """Ratios scatter around 1. Prices wander, so each is much nearer the last than it is to 1."""
    logs = np.log(rows)
    return len(rows) > 2 and np.abs(np.diff(logs, axis=0)).mean() < 0.3 * np.abs(logs).mean()


@Kernel
def _log_loss(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = -math.log(scores[k, i]), -1.0 / scores[k, i]
