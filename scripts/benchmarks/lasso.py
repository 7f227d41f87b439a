"""Logistic regression with a lasso: to a certified 1e-6 against skglm, and online."""

import statistics
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit
from skglm import SparseLogisticRegression

import mdrun
from benchmarks.logistic import CERTIFIED, correlated
from benchmarks.online import labelled, sparse_rows
from benchmarks.timing import heading, medians, row, times


def certificate(rows: Any, labels: np.ndarray, lasso: float, x: np.ndarray) -> float:
    """A bound on F(x) − F* in plain NumPy, from ‖x*‖₁ ≤ F(x)/λ."""
    margins, penalty = labels * (rows @ x), lasso * np.abs(x).sum()
    gradient = (-labels * expit(-margins)) @ rows / labels.size
    reach = (np.logaddexp(0, -margins).mean() + penalty) / lasso
    return float(penalty + gradient @ x + reach * max(0.0, np.abs(gradient).max() - lasso))


def contenders(rows: Any, labels: np.ndarray, share: float) -> dict[str, Callable[[], np.ndarray]]:
    """λ is this share of the least one at which all weights are 0."""
    lasso = share * np.abs(labels @ rows).max() / (2 * labels.size)
    by_columns = np.asfortranarray(rows) if isinstance(rows, np.ndarray) else rows.tocsc()

    def by_mdrun() -> np.ndarray:
        problem = mdrun.Logistic(rows, labels, lasso=lasso)
        return mdrun.solve(problem, method="working_set", tol=CERTIFIED, reference="none").solution

    def by_skglm(tol: float) -> np.ndarray:
        model = SparseLogisticRegression(lasso, tol=tol, fit_intercept=False)
        return model.fit(by_columns, labels).coef_[0]

    def is_certified(call: Callable[[], np.ndarray]) -> bool:
        return certificate(rows, labels, lasso, call()) <= CERTIFIED

    if not is_certified(by_mdrun):
        raise SystemExit("mdrun does not reach the certificate, so no times are compared.")
    loosest_first = (partial(by_skglm, 10.0**-digits) for digits in range(4, 13))
    return {"mdrun": by_mdrun, "skglm": next(filter(is_certified, loosest_first))}


def sparse() -> tuple[Any, np.ndarray]:
    random, model = np.random.default_rng(0), np.zeros(50_000)
    rows = sparse_rows(model.size, random)
    model[random.choice(model.size, 500, replace=False)] = 4 * random.normal(size=500)
    return rows, np.where(random.logistic(size=rows.shape[0]) < rows @ model, 1.0, -1.0)


CASES = {
    "20,000 × 500": (correlated, 0.05),
    "2,000 × 10,000": (partial(correlated, 2000, 10_000), 0.15),
    "sparse 20,000 × 50,000": (sparse, 0.5),
}


def main() -> None:
    columns = ["rows", "weights that are not 0", "mdrun", "skglm", "speed-up"]
    heading("Logistic with a lasso, to a certified 1e-6, in seconds", columns)
    for title, (make, share) in CASES.items():
        calls = contenders(*make(), share)
        ours, theirs = medians(calls, repeats=15).values()
        row(title, np.count_nonzero(calls["mdrun"]()), ours, theirs, times(theirs / ours))


def online() -> None:
    columns = ["method", "d", "no lasso", "λ = 1e-6", "λ = 1e-4", "every weight"]
    heading("A sparse online round with a lasso, in µs of the loop", columns)
    random = np.random.default_rng(0)
    for method, width in product(["mirror_descent", "adagrad"], [50_000, 500_000]):
        labels = labelled(rows := sparse_rows(width, random) / 75**0.5, random)
        problem = partial(mdrun.Logistic, rows, labels)
        sparse_rounds = [a_round(problem(lasso=each), method, 20_000) for each in (0, 1e-6, 1e-4)]
        # With a ridge, a round visits every weight.
        dense_round = a_round(problem(lasso=1e-6, ridge=1e-9), method, 200)
        row(f"`{method}`", f"{width:,}", *sparse_rounds, dense_round)


def a_round(problem: mdrun.Problem, method: str, steps: int) -> float:
    keys = {"mode": "online", "eta": 0.5, "steps": steps, "reference": "none", "checkpoints": 2}
    runs = (
        mdrun.solve(problem, "unconstrained", "euclidean", None, method, **keys) for _ in range(3)
    )
    return 1e6 * statistics.median(run.metrics["seconds"] for run in runs) / steps
