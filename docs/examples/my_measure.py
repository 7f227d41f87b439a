"""A measure: how far a run's point is from a known signal."""

import numpy as np

SIGNAL = np.array([0.7, 0.2, 0.1])


def distance_to_signal(x, t):
    return np.linalg.norm(x - SIGNAL)
