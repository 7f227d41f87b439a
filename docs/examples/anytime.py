import numpy as np

import mdrun


class Anytime(mdrun.Method):
    def iterate(self, run):
        x = run.start
        for t in range(1, run.steps + 2):
            x = run.step(x, np.sqrt(run.R2 / t) * (yield x))

    def bound(self, run, t):
        return 2 * np.sqrt(run.R2 / t)
