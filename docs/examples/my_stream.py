import numpy as np

import mdrun


class Target(mdrun.Problem):
    """Half the squared distance to a point. Online, the point moves."""

    def __init__(self, noise=1.0):
        self.noise = noise

    def evaluate(self, x):
        return (x - 0.5) @ (x - 0.5) / 2, x - 0.5

    def evaluate_round(self, t, x):
        offset = x - np.sin(t / 10)
        return offset @ offset / 2, offset

    def sample(self, x, rng):
        return x - 0.5 + self.noise * rng.uniform(-1, 1, self.dim)
