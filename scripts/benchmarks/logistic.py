"""Offline logistic regression: many step sizes, a sparse step, and the time to a certificate."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import jaxopt
import numpy as np
from scipy.special import expit

import mdrun
from benchmarks.online import labelled, sparse_rows
from benchmarks.timing import heading, medians, require_agreement, row, times

jax.config.update("jax_enable_x64", True)
STEPS, CERTIFIED, RADIUS = 100, 1e-6, 10.0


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
    for name, took in peers:
        title = f"5,000 × 1,000, 32 step sizes, {STEPS} steps"
        row(title, together, name, took, times(took / together))


def correlated(count: int = 20_000, dim: int = 500) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring columns correlate by 0.8, and the labels follow a model of 20 weights."""
    random, model = np.random.default_rng(0), np.zeros(dim)
    rows = random.normal(size=(count, dim))
    for j in range(1, dim):
        rows[:, j] = 0.8 * rows[:, j - 1] + 0.6 * rows[:, j]
    model[random.choice(dim, 20, replace=False)] = random.normal(size=20)
    return rows, np.where(random.logistic(size=count) < rows @ model, 1.0, -1.0)


def certificate(rows: np.ndarray, labels: np.ndarray, x: Any) -> float:
    """The Frank-Wolfe gap, in plain NumPy: a bound on f(x) − f* for any x of the ball."""
    gradient = (-labels * expit(-labels * (rows @ x))) @ rows / labels.size
    is_inside = np.abs(x).sum() <= RADIUS * (1 + 1e-12)
    return float(gradient @ x + RADIUS * np.abs(gradient).max()) if is_inside else np.inf


def by_fista(rows: np.ndarray, labels: np.ndarray) -> Any:
    """JAXopt is given the number of steps that just reach the certificate."""
    on_device = jnp.asarray(rows), jnp.asarray(labels)
    solver = jaxopt.ProjectedGradient(
        lambda x, a, y: jax.nn.softplus(-y * (a @ x)).mean(), jaxopt.projection.projection_l1_ball
    )
    start, update = jnp.zeros(rows.shape[1]), jax.jit(solver.update)
    x, state, steps = start, solver.init_state(start, RADIUS, *on_device), 0
    while certificate(rows, labels, np.asarray(x)) > CERTIFIED:
        (x, state), steps = update(x, state, RADIUS, *on_device), steps + 1
    run = jax.jit(replace(solver, maxiter=steps, tol=0.0).run)
    return lambda: np.asarray(run(start, RADIUS, *on_device).params)


def certified() -> None:
    rows, labels = correlated()

    def solving(*how: Any) -> Any:
        parts = mdrun.L1Ball(RADIUS), mdrun.Euclidean(), *how
        options = {"tol": CERTIFIED, "steps": 10**5, "reference": "none"}
        return lambda: mdrun.solve(mdrun.Logistic(rows, labels), *parts, **options).solution

    calls = {
        "mdrun, `backtracking`": solving(mdrun.Backtracking()),
        "mdrun, `backtracking`, `accelerated` with restarts": solving(
            mdrun.Backtracking(), mdrun.Accelerated(True)
        ),
        "mdrun, `smooth`": solving(mdrun.Smooth()),
        "JAXopt's FISTA, jitted": by_fista(rows, labels),
    }
    errors = {name: certificate(rows, labels, call()) for name, call in calls.items()}
    if not max(errors.values()) <= CERTIFIED:
        raise SystemExit(f"Not all reach the certificate, so no times are compared: {errors}")
    title = "Logistic, 20,000 × 500 on an ℓ₁ ball, to a certified 1e-6"
    heading(title, ["how", "seconds", "as a multiple of the first"])
    taken = medians(calls, repeats=3)
    for name, took in taken.items():
        row(name, took, times(took / next(iter(taken.values()))))


def sparse_step() -> None:
    random = np.random.default_rng(0)
    labels = labelled(rows := sparse_rows(50_000, random), random)
    parts = mdrun.Logistic(rows, labels), mdrun.L2Ball(), mdrun.Euclidean()
    options = {"eta": 1.0, "reference": "none", "checkpoints": 2}
    first = (labels / 2) @ rows / labels.size
    require_agreement("SciPy", 2 * mdrun.solve(*parts, steps=2, **options).solution, first)
    calls = {
        "mdrun": lambda: mdrun.solve(*parts, steps=STEPS, **options),
        "SciPy": lambda: [(rows @ first) @ rows for _ in range(STEPS)],
    }
    ours, theirs = medians(calls).values()
    title = f"Sparse 20,000 × 50,000, 75 entries a row, {STEPS} steps"
    row(title, ours, "SciPy's two products alone", theirs, times(theirs / ours))


def main() -> None:
    heading("Offline logistic, in seconds", ["work", "mdrun", "peer", "peer's time", "speed-up"])
    batch_of_step_sizes()
    sparse_step()
