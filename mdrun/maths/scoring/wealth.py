"""A portfolio's wealth, before and after its fees. Logarithms keep a long run within float64."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.scoring.observer import BLOCK, Observer, Scorer, held, hold
from mdrun.support.arrays import Indices, Matrix, Vector


class Wealth(Scorer):
    """For a portfolio that is fully invested. `problem` holds the price ratios and the fee."""

    def observer(self, problem: Any, point: Matrix) -> Observer:
        return _Account(point, problem.features, problem.fee)

    def scores(self, problem: Any, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        assets = _held_assets(problem, int(totals["steps"]))
        logarithms = {"wealth_market": _log_mean_exp(assets), "wealth_best_asset": assets.max()}
        if "optimum" in totals and not problem.penalty:
            logarithms["wealth_best"] = -totals["steps"] * totals["optimum"]
        return {name: float(_grown(value)) for name, value in logarithms.items()}

    def best_column(self, problem: Any, totals: dict[str, float]) -> int:
        return int(_held_assets(problem, int(totals["steps"])).argmax())

    def baselines(self, problem: Any, rounds: Indices, best: Vector | None) -> dict[str, Vector]:
        tables = {"log_wealth_market": problem.features}
        if best is not None and not problem.penalty:
            tables["log_wealth_best"] = problem.features @ best[:, None]
        spans = list(pairwise([0, *rounds.tolist()]))
        return {
            name: _log_mean_exp(np.cumsum([_log_growth(ratios, *span) for span in spans], axis=0))
            for name, ratios in tables.items()
        }


def _held_assets(problem: Any, steps: int) -> Any:
    return problem.remembered(("held", steps), lambda: _log_growth(problem.features, 0, steps))


class _Account(Observer):
    def __init__(self, point: Matrix, ratios: Matrix, fee: float) -> None:
        self._point, self._returns = point, np.zeros((len(point), BLOCK))
        self._ratios, self._fee, self._trades = ratios, fee, np.zeros((len(point), BLOCK))
        self._turnover = np.zeros(len(point))
        self._growth = self._fees = np.zeros((len(point), 1))

    def stages(self, row: Indices, scores: Matrix) -> list[Stage]:
        drifted, traded = np.zeros_like(self._point), np.zeros(len(self._point))
        trade = _trade(self._ratios, row, self._point, scores, drifted, traded)
        return [hold(scores.reshape(-1), self._returns), trade, hold(traded, self._trades)]

    def settle(self, first: int, last: int, columns: dict[str, Matrix]) -> None:
        returns, trades = (held(block, first, last) for block in (self._returns, self._trades))
        self._turnover += trades.sum(axis=1)
        self._growth = self._growth[:, -1:] + np.log(returns).cumsum(axis=1)
        self._fees = self._fees[:, -1:] + np.log1p(-self._fee * trades).cumsum(axis=1)
        columns.update(log_wealth=self._growth, log_wealth_net=self._growth + self._fees)

    def metrics(self, steps: int) -> dict[str, Vector]:
        growth, fees = self._growth[:, -1], self._fees[:, -1]
        wealth = {"wealth": _grown(growth), "wealth_net": _grown(growth + fees)}
        return wealth | {"turnover": self._turnover / steps}


def _grown(logarithm: Any) -> Vector:
    """NaN for a wealth that float64 cannot hold."""
    return np.exp(np.where(np.abs(logarithm) < 708, logarithm, math.nan))


def _log_growth(ratios: Matrix, after: int, until: int) -> Vector:
    """Of each asset, over the rounds in this span, which may cycle through the rows."""
    count, height = len(ratios), max(1, 2**17 // ratios.shape[1])
    passes, rest = divmod(until - after, count)
    total = passes * _over_rows(ratios, np.arange(count), height) if passes else 0.0
    return total + _over_rows(ratios, (after + np.arange(rest)) % count, height)


def _over_rows(ratios: Matrix, rows: Indices, height: int) -> Vector:
    blocks = (ratios[rows[first : first + height]] for first in range(0, rows.size, height))
    return sum((np.log(block).sum(axis=0) for block in blocks), np.zeros(ratios.shape[1]))


def _log_mean_exp(values: Matrix) -> Vector:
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
