"""What mdrun adds to each step of a user's generator."""

from collections.abc import Generator

import numpy as np

import mdrun
from benchmarks.timing import heading, medians, row

STEPS, DIM, TARGET = 100_000, 100, 5


class Idle(mdrun.Method):
    def iterate(self, run: mdrun.Run) -> Generator[np.ndarray, np.ndarray, None]:
        x = run.start
        while True:
            yield x


class Descent(mdrun.Method):
    def iterate(self, run: mdrun.Run) -> Generator[np.ndarray, np.ndarray, None]:
        x, eta = run.start, run.eta
        while True:
            x = run.step(x, eta * (yield x))


def main() -> None:
    columns = ["mirror", "built in", "a generator that only yields", "with `run.step`"]
    heading(f"A user's method at d = {DIM}, in µs a step (the target is {TARGET})", columns)
    for mirror in (mdrun.Entropy(), mdrun.Euclidean()):
        parts = mdrun.L1(), mdrun.Simplex(), mirror, mdrun.Fixed()
        calls = {
            each.name: lambda method=each, parts=parts: mdrun.solve(
                *parts, method, dim=DIM, steps=STEPS
            )
            for each in (mdrun.MirrorDescent(), Idle(), Descent())
        }
        for call in calls.values():
            call()
        row(mirror.name, *(1e6 * took / STEPS for took in medians(calls).values()))
