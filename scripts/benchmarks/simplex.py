"""‖x − c‖₁ on the simplex, against JAXopt, a JAX loop and a NumPy loop."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import jaxopt
import numpy as np

import mdrun
from benchmarks.timing import heading, medians, require_agreement, row, times
from mdrun.support.machine import cores

jax.config.update("jax_enable_x64", True)

STEPS_BY_DIM = {10: 400_000, 100: 200_000, 1000: 50_000, 10**5: 1000, 10**6: 200}
CHECKED_STEPS = 40


def sorted_projection(xp: Any, y: Any) -> Any:
    sums = xp.cumsum(xp.sort(y)[::-1]) - 1
    return xp.maximum(y - xp.max(sums / xp.arange(1, y.size + 1)), 0)


def plain_step(xp: Any, mirror: str, x: Any, center: Any, eta: float) -> Any:
    move = eta * xp.sign(x - center)
    if mirror == "euclidean":
        return sorted_projection(xp, x - move)
    weights = x * xp.exp(-move)
    return weights / weights.sum()


def peers(mirror: str, center: np.ndarray, eta: float, steps: int) -> dict[str, Callable[[], Any]]:
    """Each gives the point after `steps` steps."""
    start = np.full(center.size, 1 / center.size)

    @jax.custom_jvp
    def distance(x: Any, c: Any) -> Any:
        return jnp.abs(x - c).sum()

    # JAX's own slope of abs at 0 is not 0.
    distance.defjvp(lambda at, by: (distance(*at), jnp.sign(at[0] - at[1]) @ by[0]))
    if mirror == "entropy":
        parts = lambda y, _: jax.nn.softmax(y), jnp.log
    else:
        parts = lambda y, _: jaxopt.projection.projection_simplex(y), lambda x: x
    step = jaxopt.MirrorDescent.make_projection_grad(*parts)
    solver = jaxopt.MirrorDescent(distance, step, stepsize=eta, maxiter=steps, tol=-1.0)
    by_jaxopt = jax.jit(lambda x, c: solver.run(x, None, c).params)
    by_jax = jax.jit(
        lambda x, c: jax.lax.fori_loop(0, steps, lambda _, x: plain_step(jnp, mirror, x, c, eta), x)
    )

    def by_numpy() -> Any:
        x = start
        for _ in range(steps):
            x = plain_step(np, mirror, x, center, eta)
        return x

    on_device = jnp.asarray(start), jnp.asarray(center)
    return {
        "JAXopt": lambda: by_jaxopt(*on_device).block_until_ready(),
        "JAX loop": lambda: by_jax(*on_device).block_until_ready(),
        "NumPy loop": by_numpy,
    }


def compare(mirror: str, dim: int, steps: int) -> None:
    center = np.zeros(dim)
    center[:5] = np.random.default_rng(0).dirichlet(np.ones(5))
    parts = mdrun.L1(center=center), mdrun.Simplex(), getattr(mdrun, mirror.title())()
    eta = mdrun.solve(*parts, steps=2).metrics["eta"] * (2 / 1000) ** 0.5  # The step for T = 1000.
    # Online, f is played every round, and the solution is the last point, as it is for the peers.
    last = mdrun.solve(*parts, eta=eta, steps=CHECKED_STEPS, mode="online").solution
    for name, call in peers(mirror, center, eta, CHECKED_STEPS).items():
        require_agreement(f"{name}, {mirror}, d = {dim}", last, call())
    their_steps = max(2, steps // (10 if mirror == "entropy" else 200))  # They sort, which is slow.
    theirs = peers(mirror, center, eta, their_steps)
    for call in theirs.values():
        call()
    calls = {"mdrun": lambda: mdrun.solve(*parts, eta=eta, steps=steps, checkpoints=2), **theirs}
    taken = medians(calls, repeats=5)
    micros = {
        name: 1e6 * took / (their_steps if name in theirs else steps)
        for name, took in taken.items()
    }
    speed_ups = (times(micros[name] / micros["mdrun"]) for name in ("JAXopt", "JAX loop"))
    row(mirror, f"{dim:,}", *micros.values(), *speed_ups)


def bandwidth() -> float:
    """GB/s of adding one long array to another, on all cores."""
    pairs = [np.ones((2, 2**25)) for _ in range(cores())]
    with ThreadPoolExecutor(cores()) as pool:
        add = {"add": lambda: list(pool.map(lambda a: np.add(a[0], a[1], out=a[0]), pairs))}
        return 3 * 8 * 2**25 * cores() / medians(add)["add"] / 1e9


def main() -> None:
    columns = ["mirror", "d", "mdrun", "JAXopt", "JAX loop", "NumPy loop"]
    columns += ["speed-up over JAXopt", "over the JAX loop"]
    heading("‖x − c‖₁ on the simplex, in µs a step", columns)
    for mirror in ("entropy", "euclidean"):
        for size in STEPS_BY_DIM.items():
            compare(mirror, *size)
    print(f"\nMemory bandwidth: {bandwidth():.0f} GB/s.")
