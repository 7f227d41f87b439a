"""A portfolio's wealth, before and after its fees. Logarithms keep a long run within float64."""

import math
from typing import Any

import numpy as np

from mdrun.arrays import Indices, Matrix, Vector
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.problems.keeper import BLOCK, Keeper, held, hold


class Account(Keeper):
    def __init__(self, point: Matrix, ratios: Matrix, fee: float) -> None:
        super().__init__(point)
        self._ratios, self._fee, self._trades = ratios, fee, np.zeros((len(point), BLOCK))
        self._turnover = np.zeros(len(point))
        self._growth = self._fees = np.zeros((len(point), 1))

    def stages(self, row: Indices, scores: Matrix) -> list[Stage]:
        drifted, traded = np.zeros_like(self.point), np.zeros(len(self.point))
        trade = _trade(self._ratios, row, self.point, scores, drifted, traded)
        return [*super().stages(row, scores), trade, hold(traded, self._trades)]

    def settle(self, first: int, last: int) -> None:
        ratios, trades = (held(block, first, last) for block in (self.predictions, self._trades))
        self._turnover += trades.sum(axis=1)
        self._growth = self._growth[:, -1:] + np.log(ratios).cumsum(axis=1)
        self._fees = self._fees[:, -1:] + np.log1p(-self._fee * trades).cumsum(axis=1)

    def columns(self, first: int, last: int) -> dict[str, Matrix]:
        return {"log_wealth": self._growth, "log_wealth_net": self._growth + self._fees}

    def metrics(self, steps: int) -> dict[str, Vector]:
        growth, fees = self._growth[:, -1], self._fees[:, -1]
        wealth = {"wealth": grown(growth), "wealth_net": grown(growth + fees)}
        return wealth | {"turnover": self._turnover / steps}


def grown(logarithm: Any) -> Vector:
    """NaN for a wealth that float64 cannot hold."""
    return np.exp(np.where(np.abs(logarithm) < 708, logarithm, math.nan))


def log_growth(ratios: Matrix, after: int, until: int) -> Vector:
    """Of each asset, over the rounds in this span, which may cycle through the rows."""
    count, height = len(ratios), max(1, 2**17 // ratios.shape[1])
    passes, rest = divmod(until - after, count)
    total = passes * _over_rows(ratios, np.arange(count), height) if passes else 0.0
    return total + _over_rows(ratios, (after + np.arange(rest)) % count, height)


def _over_rows(ratios: Matrix, rows: Indices, height: int) -> Vector:
    blocks = (ratios[rows[first : first + height]] for first in range(0, rows.size, height))
    return sum((np.log(block).sum(axis=0) for block in blocks), np.zeros(ratios.shape[1]))


def log_mean_exp(values: Matrix) -> Vector:
    return np.asarray(np.logaddexp.reduce(values, axis=-1) - math.log(values.shape[-1]))


@Kernel
def _trade(
    t: int,
    ratios: Matrix,
    row: Indices,
    point: Matrix,
    growth: Matrix,
    drifted: Matrix,
    traded: Vector,
) -> None:
    """‖x_t − x̂_{t−1}‖₁, where x̂ is the portfolio after a round's price moves."""
    for k in range(len(point)):
        x, before, moves, amount = point[k], drifted[k], ratios[row[0]], 0.0
        for j in range(x.size):
            amount += abs(x[j] - before[j])
            before[j] = x[j] * moves[j] / growth[k, 0]
        traded[k] = amount if t > 1 else 0.0
