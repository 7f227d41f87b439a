import numpy as np

import mdrun


class CoinBetting(mdrun.Method):
    """Bets a share of its wealth on the mean of the past gradients. It has no step size."""

    def __init__(self, stake=1.0):
        self.stake = stake

    def iterate(self, run):
        wealth, total = self.stake, np.zeros(run.dim)
        for t in range(1, run.steps + 2):
            x = -total / t * wealth
            coin = (yield x) / run.G  # Play x_t, and learn a subgradient there.
            wealth -= coin @ x
            total += coin

    def bound(self, run, t):
        length = np.sqrt(2 * run.R2)  # ‖x*‖
        logarithm = np.log(1 + 24 * (t * length / self.stake) ** 2)
        return run.G * (length * np.sqrt(t * logarithm) + self.stake) / t
