"""Online portfolio selection."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from mdrun import checks
from mdrun.arrays import Indices, Matrix, Rows, Vector, dense, finite_array
from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.problems.account import Account, grown, log_growth, log_mean_exp
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.keeper import Keeper
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.rows import RowProblem

_FEE_EXAMPLE = "A fee of 0.2% is problem.fee=0.002."


class Portfolio(RowProblem, Scored):
    """−log <a, x>, where a holds one period's price ratios. With `prices` the rows are prices.

    `fee` is the cost of trading, as a share of the amount traded. It changes only `wealth_net`.
    """

    label_kind = None
    floor = -math.inf
    always_online = True
    needs_positive_data = True

    def __init__(
        self,
        features: Rows | None = None,
        *,
        prices: bool = False,
        fee: float = 0.0,
        samples: int = 1000,
        ridge: float = 0.0,
        lipschitz: float | None = None,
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
        super().__init__(features, samples=samples, ridge=ridge, lipschitz=lipschitz)

    def instance(self, setting: Setting) -> Problem:
        if not self.constraint.is_positive():
            raise MismatchError(
                f"problem=portfolio does not fit constraint={self.constraint.name}, where the "
                "return <a, x> can be 0 or less and has no logarithm. Use constraint=simplex."
            )
        if self.fee and not self._is_fully_invested:
            raise MismatchError("problem.fee needs constraint=simplex with radius 1.")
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

    @property
    def _is_fully_invested(self) -> bool:
        return is_unit_simplex(self.constraint)

    def keeper(self, point: Matrix) -> Keeper | None:
        return Account(point, self.features, self.fee) if self._is_fully_invested else None

    def scores(self, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        if not self._is_fully_invested:
            return {}
        assets = self._held_assets(totals)
        logarithms = {"wealth_market": log_mean_exp(assets), "wealth_best_asset": assets.max()}
        if "optimum" in totals and not self.ridge:
            logarithms["wealth_best"] = -totals["steps"] * totals["optimum"]
        return {name: float(grown(value)) for name, value in logarithms.items()}

    def best_column(self, totals: dict[str, float]) -> int | None:
        return int(self._held_assets(totals).argmax()) if self._is_fully_invested else None

    def _held_assets(self, totals: dict[str, float]) -> Vector:
        steps = int(totals["steps"])
        found: Vector = self.remembered(
            ("held", steps), lambda: log_growth(self.features, 0, steps)
        )
        return found

    def rival_paths(self, rounds: Indices, best: Vector | None) -> dict[str, Vector]:
        if not self._is_fully_invested:
            return {}
        tables = {"log_wealth_market": self.features}
        if best is not None and not self.ridge:
            tables["log_wealth_best"] = self.features @ best[:, None]
        spans = list(pairwise([0, *rounds.tolist()]))
        return {
            name: log_mean_exp(np.cumsum([log_growth(ratios, *span) for span in spans], axis=0))
            for name, ratios in tables.items()
        }


def _look_like_prices(rows: Matrix) -> bool:
    """Ratios scatter around 1. Prices wander, so each is much nearer the last than it is to 1."""
    logs = np.log(rows)
    return len(rows) > 2 and np.abs(np.diff(logs, axis=0)).mean() < 0.3 * np.abs(logs).mean()


@Kernel
def _log_loss(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = -math.log(scores[k, i]), -1.0 / scores[k, i]
