"""A logistic classifier x for the worst of three groups of rows. y weighs the groups' losses."""

import numpy as np

random = np.random.default_rng(0)
FEATURES = random.normal(size=(3, 50, 4))  # Group, row, column.
LABELS = np.sign(FEATURES[..., 0] + np.einsum("grc,gc->gr", FEATURES, random.normal(size=(3, 4))))
SIGNED = LABELS[..., None] * FEATURES


def weighted(x, y):
    losses = np.logaddexp(0, -SIGNED @ x).mean(axis=1)
    gradients = -(SIGNED / (1 + np.exp(SIGNED @ x))[..., None]).mean(axis=1)
    return y @ losses, y @ gradients, losses
