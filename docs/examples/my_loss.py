import numpy as np


def loss(x):
    """The largest distance from a ramp. Its subgradients have one entry of ±1, so G = 1."""
    offset = x - np.linspace(0, 2 / x.size, x.size)
    worst = np.abs(offset).argmax()
    subgradient = np.zeros(x.size)
    subgradient[worst] = np.sign(offset[worst])
    return abs(offset[worst]), subgradient


def expectile(z, y, level=0.5):
    weight = np.where(y > z, level, 1 - level)
    return weight * (z - y) ** 2, 2 * weight * (z - y)
