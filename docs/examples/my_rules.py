import numpy as np


def cube_root(t):
    """A schedule."""
    return t ** (-1 / 3)


def spite(t, x):
    """An adversary: a loss of 1 for each expert with more than the mean weight."""
    return np.where(x > x.mean(), 1.0, 0.0) if t > 1 else np.eye(x.size)[0]
