import numpy as np

import mdrun


class Adam(mdrun.Method):
    """Adam without momentum. With `remembers` it is AMSGrad, whose steps never rise."""

    def __init__(self, beta2=0.1, remembers=False):
        self.beta2, self.remembers = beta2, remembers

    def iterate(self, run):
        x, mean_square, scale = run.start, 0, 0
        for t in range(1, run.steps + 2):
            g = yield x
            mean_square = self.beta2 * mean_square + (1 - self.beta2) * g**2
            scale = np.maximum(scale, mean_square) if self.remembers else mean_square
            x = run.step(x, g / np.sqrt(t * scale + 1e-300))
