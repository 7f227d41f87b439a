"""Online portfolio selection."""

import math
from typing import Any

import numpy as np

from mdrun import checks
from mdrun.arrays import Matrix, Rows, Vector, dense, finite_array
from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.rows import RowProblem


class Portfolio(RowProblem, Scored):
    """−log <a, x>, where a holds one period's price ratios. With `prices` the rows are prices."""

    label_kind = None
    floor = -math.inf
    always_online = True
    needs_positive_data = True

    def __init__(
        self,
        features: Rows | None = None,
        *,
        prices: bool = False,
        samples: int = 1000,
        ridge: float = 0.0,
        lipschitz: float | None = None,
    ) -> None:
        checks.flag("problem.prices", prices)
        if features is not None:
            features = finite_array("features", dense(features), axes=2)
            if features.min() <= 0:
                raise InputError("Prices and price ratios must be above 0.")
            if prices and len(features) < 2:
                raise InputError("problem.prices=true needs at least two rows of prices.")
            if prices:
                features = features[1:] / features[:-1]
            elif _look_like_prices(features):
                self.warnings = (
                    "The rows are read as price ratios, but they look like prices. "
                    "If they are, set problem.prices=true.",
                )
        elif prices:
            raise InputError("problem.prices=true needs a file of prices. Set problem.data.")
        super().__init__(features, samples=samples, ridge=ridge, lipschitz=lipschitz)

    def instance(self, setting: Setting) -> Problem:
        if not self.constraint.is_positive():
            raise MismatchError(
                f"problem=portfolio does not fit constraint={self.constraint.name}, where the "
                "return <a, x> can be 0 or less and has no logarithm. Use constraint=simplex."
            )
        return super().instance(setting)

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        drift = random.normal(0.0, 0.001, self.dim)
        volatility = random.uniform(0.01, 0.05, self.dim)
        shocks = random.normal(size=(self.samples, self.dim))
        return np.exp(drift + volatility * shocks), np.zeros(self.samples)

    def loss_stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _log_loss(scores, losses)

    def cvxpy_losses(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return -cvxpy.log(scores)

    def slope_bounds(self) -> Vector:
        return 1 / self.score_range()[0]

    def scores(self, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        if self.ridge or not is_unit_simplex(self.constraint):
            return {}
        losses = {"wealth": totals["objective"], "wealth_best": totals.get("optimum", math.inf)}
        wealth = {name: float(np.exp(-totals["steps"] * loss)) for name, loss in losses.items()}
        return {name: value for name, value in wealth.items() if value > 0}


def _look_like_prices(rows: Matrix) -> bool:
    """Ratios scatter around 1. Prices wander, so each is much nearer the last than it is to 1."""
    logs = np.log(rows)
    return len(rows) > 2 and np.abs(np.diff(logs, axis=0)).mean() < 0.3 * np.abs(logs).mean()


@Kernel
def _log_loss(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = -math.log(scores[k, i]), -1.0 / scores[k, i]
