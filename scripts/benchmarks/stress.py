"""What the search for a worst case adds to a user's method, and what a proof takes."""

from functools import partial

import numpy as np

import mdrun
from benchmarks.own_method import Descent
from benchmarks.timing import heading, medians, row

BUDGET = 200_000


def main() -> None:
    columns = ["search", "T", "the method in one long run", "in the search", "ratio"]
    heading("A user's method at d = 2, in µs a step", columns)
    ball = mdrun.L2Ball(), mdrun.Euclidean(), mdrun.Fixed(), Descent()
    alone = mdrun.Linear(np.random.default_rng(0).normal(size=(100, 2)))
    searches = {"online": {"mode": "online"}, "offline": {}, "smooth": {"functions": "smooth"}}
    for name, keys in searches.items():
        for steps in (100, 10):
            calls = {
                "alone": lambda: mdrun.solve(alone, *ball, mode="online", steps=BUDGET, eta=0.1),
                "search": lambda keys=keys, steps=steps: mdrun.stress(
                    *ball, eta=0.1, steps=steps, budget=BUDGET, **keys
                ),
            }
            own, searching = (1e6 * took / BUDGET for took in medians(calls).values())
            row(name, steps, own, searching, searching / own)


def proofs() -> None:
    pairs = {
        "no set": ("unconstrained", "euclidean"),
        "a set": ("l2_ball", "euclidean"),
        "any norm": ("simplex", "entropy"),
    }
    heading("A proof at T = 10, in seconds", ["method", *pairs])
    classes = {"mirror_descent": "lipschitz", "optimistic": "lipschitz", "accelerated": "smooth"}
    for method, functions in classes.items():
        calls = {
            name: partial(mdrun.prove, *pair, method=method, functions=functions)
            for name, pair in pairs.items()
        }
        row(method, *medians(calls).values())
