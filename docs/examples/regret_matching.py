import numpy as np

import mdrun


class RegretMatchingPlus(mdrun.GameMethod):
    """Each player plays in proportion to its regrets, which it never lets fall below 0."""

    def iterate(self, run):
        plays = [run.start, run.opponent.start]
        regrets = [np.zeros(run.dim), np.zeros(run.opponent.dim)]
        self.spread = 0.0  # The widest range of a round's losses so far.
        while True:
            losses = yield plays
            for i, loss in enumerate(losses):
                self.spread = max(self.spread, np.ptp(loss))
                regrets[i] = np.maximum(regrets[i] + loss @ plays[i] - loss, 0)
                if regrets[i].any():
                    plays[i] = regrets[i] / regrets[i].sum()

    def bound(self, run, t):
        return self.spread * (np.sqrt(run.dim) + np.sqrt(run.opponent.dim)) / np.sqrt(t)
