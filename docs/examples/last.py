import math

import mdrun


class Last(mdrun.Method):
    reports = "last"

    def iterate(self, run):
        x, T = run.start, run.steps
        for t in range(1, T + 2):
            share = 1 / t**0.5
            x = run.step(x, share * math.sqrt(2 * run.R2) / run.G * (yield x))

    def bound(self, run, t):
        return run.G * math.sqrt(2 * run.R2 / t) if t == run.steps else math.inf
