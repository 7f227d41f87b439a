"""What mdrun adds to each step of a user's generator, and to a small run."""

import statistics
import time
from collections.abc import Generator

import numpy as np

import mdrun
from benchmarks.timing import heading, medians, row, times

STEPS, DIM = 100_000, 100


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
    columns = ["mirror", "built in", "a generator that only yields", "with `run.step`", "ratio"]
    heading(f"A user's method at d = {DIM}, in µs a step", columns)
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
        micros = [1e6 * took / STEPS for took in medians(calls).values()]
        row(mirror.name, *micros, times(micros[-1] / micros[0]))
    idle_helpers()


class Waiting(mdrun.Method):
    def iterate(self, run: mdrun.Run) -> Generator[np.ndarray, np.ndarray, None]:
        while True:
            yield run.start
            time.sleep(0.01)


def idle_helpers() -> None:
    def call() -> None:
        mdrun.solve("l1", method=Waiting(), dim=10**5, steps=200, checkpoints=2)

    call()
    began, used = time.perf_counter(), time.process_time()
    call()
    share = (time.process_time() - used) / (time.perf_counter() - began)
    print(f"\nA method that sleeps 10 ms a step, at d = 100,000, uses {share:.0%} of a core.")


def small() -> None:
    heading("A small run, in ms", ["call", "whole", "its loop", "ratio"])
    loops = [mdrun.solve("l1").metrics["seconds"]]
    (whole,) = medians(
        {"": lambda: loops.append(mdrun.solve("l1").metrics["seconds"])}, 501
    ).values()
    loop = statistics.median(loops)
    row('`mdrun.solve("l1")`', 1e3 * whole, 1e3 * loop, times(whole / loop))
