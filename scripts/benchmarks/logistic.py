"""Offline logistic regression: a batch of step sizes, and the time to a certificate."""

from typing import Any

import cvxpy
import jax
import jax.numpy as jnp
import numpy as np

import mdrun
from benchmarks.timing import heading, medians, require_agreement, row, verdict

jax.config.update("jax_enable_x64", True)
STEPS, TOLERANCE, RADIUS = 100, 1e-3, 10.0


def data(count: int, dim: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    rows = random.normal(size=(count, dim))
    flipped = random.random(count) < 0.1
    return rows, np.where((rows[:, :5].sum(axis=1) > 0) != flipped, 1.0, -1.0)


def mean_iterate(eta: Any, rows: Any, labels: Any) -> Any:
    def step(_: int, state: Any) -> Any:
        x, total = state
        y = x - eta * (-labels * jax.nn.sigmoid(-labels * (rows @ x))) @ rows / labels.size
        return y / jnp.maximum(1, jnp.linalg.norm(y)), total + x

    return jax.lax.fori_loop(0, STEPS, step, (jnp.zeros(rows.shape[1]),) * 2)[1] / STEPS


def batch_of_step_sizes() -> None:
    (rows, labels), etas = data(5000, 1000), np.geomspace(0.01, 3, 32)
    parts = mdrun.Logistic(rows, labels), mdrun.L2Ball(), mdrun.Euclidean()
    options = {"steps": STEPS, "reference": "none", "checkpoints": 2}
    mapped = jax.jit(jax.vmap(mean_iterate, (0, None, None)))
    on_device = [jnp.asarray(each) for each in (etas, rows, labels)]
    calls = {
        "together": lambda: [r.solution for r in mdrun.solve_many(*parts, etas=etas, **options)],
        "32 single mdrun runs": lambda: [
            mdrun.solve(*parts, eta=e, **options).solution for e in etas
        ],
        "JAX with `vmap`": lambda: mapped(*on_device).block_until_ready(),
    }
    ours, *others = (call() for call in calls.values())
    for other in others:
        require_agreement("32 step sizes", ours, other)
    (_, together), *peers = medians(calls, repeats=3).items()
    for (name, took), target in zip(peers, (3, 1), strict=True):
        title = f"5,000 × 1,000, 32 step sizes, {STEPS} steps"
        row(title, together, name, took, verdict(took / together, target))


def time_to_certificate() -> None:
    rows, labels = data(2000, 500)
    parts = mdrun.Logistic(rows, labels), mdrun.L1Ball(), mdrun.Entropy(), mdrun.Smooth()

    def by_cvxpy() -> float:
        x = cvxpy.Variable(500)
        loss = cvxpy.sum(cvxpy.logistic(-cvxpy.multiply(labels, rows @ x))) / labels.size
        return cvxpy.Problem(cvxpy.Minimize(loss), [cvxpy.norm1(x) <= 1]).solve("CLARABEL")

    def by_mdrun() -> dict[str, float]:
        return mdrun.solve(*parts, tol=TOLERANCE, steps=10**5, reference="none").metrics

    found, optimum = by_mdrun(), by_cvxpy()
    if not -1e-7 <= found["objective"] - optimum <= found["gap_certified"] <= TOLERANCE:
        raise SystemExit("The certificate does not hold against CVXPY, so no times are compared.")
    ours, theirs = medians({"mdrun": by_mdrun, "cvxpy": by_cvxpy}, repeats=3).values()
    title = "2,000 × 500, `l1_ball`, `smooth`, to `gap_certified` ≤ 1e-3"
    row(title, ours, "CVXPY with Clarabel, at full accuracy", theirs, verdict(theirs / ours, 10))


def correlated(count: int = 20_000, dim: int = 500) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring columns correlate by 0.8, and the labels follow a model of 20 weights."""
    random, model = np.random.default_rng(0), np.zeros(dim)
    rows = random.normal(size=(count, dim))
    for j in range(1, dim):
        rows[:, j] = 0.8 * rows[:, j - 1] + 0.6 * rows[:, j]
    model[random.choice(dim, 20, replace=False)] = random.normal(size=20)
    return rows, np.where(random.logistic(size=count) < rows @ model, 1.0, -1.0)


def line_search() -> None:
    rows, labels = correlated()

    def solving(*how: Any) -> Any:
        parts = mdrun.L1Ball(RADIUS), mdrun.Euclidean(), *how
        options = {"tol": 1e-6, "steps": 10**5, "reference": "none"}
        return lambda: mdrun.solve(mdrun.Logistic(rows, labels), *parts, **options).metrics

    calls = {
        "`smooth`": solving(mdrun.Smooth()),
        "`backtracking`": solving(mdrun.Backtracking()),
        "the same, accelerated with restarts": solving(
            mdrun.Backtracking(), mdrun.Accelerated(True)
        ),
    }
    found = {name: call() for name, call in calls.items()}
    title = "Logistic, 20,000 × 500 on an ℓ₁ ball, to a certified 1e-6"
    heading(title, ["how", "steps", "evaluations", "seconds", "against `smooth`"])
    for name, took in (times := medians(calls, repeats=3)).items():
        require_agreement(name, found[name]["objective"], found["`smooth`"]["objective"], 1e-5)
        counts = (f"{found[name][count]:,.0f}" for count in ("steps", "evaluations"))
        row(name, *counts, took, verdict(times["`smooth`"] / took, 8) * (name != "`smooth`"))


def main() -> None:
    heading("Offline logistic, in seconds", ["work", "mdrun", "peer", "peer's time", "against it"])
    batch_of_step_sizes()
    time_to_certificate()
