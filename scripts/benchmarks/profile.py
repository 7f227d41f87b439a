"""Where the time goes in the comparisons that mdrun loses."""

import cProfile
import pstats
import statistics
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import mdrun
from benchmarks import logistic, online
from benchmarks.timing import heading, row
from mdrun.maths.solver.lockstep import Lockstep
from mdrun.maths.solver.options import Options
from mdrun.maths.solver.planning import make_plan, place, with_constants

FUNCTIONS = {
    "advance": "the loop",
    "_checked_features": "checking the data",
    "gradient_bound": "G",
    "scores": "accuracy",
}


def show(title: str, seconds: dict[str, float]) -> None:
    total, ranked = sum(seconds.values()), sorted(seconds.items(), key=lambda item: -item[1])
    shares = (f"{name} {took / total:.0%}" for name, took in ranked if took > total / 200)
    row(title, ", ".join(shares))


def by_stage(
    problem: Any, constraint: Any, mirror: Any, etas: Any, **keys: Any
) -> dict[str, float]:
    options = Options(**keys, steps=100)
    parts = place(problem, constraint, options), mirror, mdrun.Fixed(), mdrun.MirrorDescent()
    plan = make_plan(*parts, options)
    loop: Any = Lockstep(with_constants(plan, None), etas, []).loop
    times: dict[str, list[float]] = {}
    with loop.team.at_work() if loop.team else nullcontext():
        for t, stage in product(range(1, 101), loop.stages):
            began = time.perf_counter()
            stage.run(t)
            times.setdefault(f"`{stage.name}`", []).append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in times.items()}


def by_function(call: Callable[[], object]) -> dict[str, float]:
    call()
    with cProfile.Profile() as profile:
        for _ in range(20):
            call()
    found: Any = pstats.Stats(profile)
    seconds = dict.fromkeys(FUNCTIONS.values(), 0.0)
    for (*_, function), (*_, took, _) in found.stats.items():
        if name := FUNCTIONS.get(function):
            seconds[name] = max(seconds[name], took)  # Of nested namesakes, the outer one.
    return seconds | {"other": found.total_tt - sum(seconds.values())}


def main() -> None:
    heading("Shares of mdrun's time", ["work", "shares"])
    parts = mdrun.L1(), mdrun.Simplex(), mdrun.Entropy()
    show("entropy, d = 10⁶", by_stage(*parts, np.array([0.1]), dim=10**6))
    parts = mdrun.Logistic(*logistic.data(5000, 1000)), mdrun.L2Ball(), mdrun.Euclidean()
    show("32 step sizes", by_stage(*parts, np.geomspace(0.01, 3, 32)))
    random = np.random.default_rng(0)
    for title, rows, ball in [
        ("online, dense", random.normal(size=(200_000, 100)), mdrun.Unconstrained()),
        ("online, sparse", online.sparse_rows(50_000, random), mdrun.L2Ball()),
    ]:
        show(
            title, by_function(partial(online.by_mdrun, rows, online.labelled(rows, random), ball))
        )
