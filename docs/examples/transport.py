"""Optimal transport. Row i of the plan x ships supply i, and y prices each column's sum."""

import numpy as np

SOURCES, SINKS = np.array([0.0, 0.4, 1.0]), np.array([0.1, 0.3, 0.6, 0.9])
COST, DEMAND = (SOURCES[:, None] - SINKS) ** 2, np.array([0.1, 0.2, 0.3, 0.4])


def priced(x, y):
    excess = x.reshape(COST.shape).sum(axis=0) - DEMAND
    return COST.ravel() @ x + y @ excess, (COST + y).ravel(), excess
