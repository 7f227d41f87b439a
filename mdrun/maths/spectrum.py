"""The largest eigenvalue of the rows' second moments, from above."""

import math

import numpy as np

from mdrun.support.arrays import Rows, Vector, gram

_LARGEST_EXACT_GRAM = 3000
_RISK = 1e-12  # The share of all starts from which the bound of Lanczos could be too low.
_SEED = 0x1A2C205  # One that a user's generated data is unlikely to share.
# The relative excess that ends the search at once, and the one that ends it after some steps.
_SHARP, _FAIR, _SOME_STEPS, _MOST_STEPS = 1e-9, 0.02, 30, 1000


def top_second_moment(rows: Rows) -> float:
    """The largest eigenvalue of AᵀA / n, or for a large A a bound at most 2% above it."""
    count, width = rows.shape
    tall = rows if width <= count else rows.T
    if min(count, width) <= _LARGEST_EXACT_GRAM:
        return float(np.linalg.eigvalsh(gram(tall))[-1] / count)
    return lanczos_bound(tall) / int(count)


def lanczos_bound(rows: Rows) -> float:
    """A bound on the top eigenvalue λ of B = AᵀA, from products with A alone.

    Each Lanczos vector is p(B)v for the start v and a known polynomial p, and has length 1. So
    p(λ) ≤ 1/|<v, u>| for λ's eigenvector u, and a random v is almost never nearly normal to u.
    """
    from scipy.linalg import eigvalsh_tridiagonal, norm  # This norm does not overflow.

    width = rows.shape[1]
    log_ceiling = math.log(math.sqrt(width) / _RISK)
    vector = np.random.default_rng(_SEED).normal(size=width)
    vector, behind = vector / norm(vector), np.zeros(width)
    diagonal, beside = np.zeros((2, _MOST_STEPS))
    for steps in range(1, _MOST_STEPS + 1):
        image = (rows @ vector) @ rows - behind
        diagonal[steps - 1] = vector @ image
        image -= diagonal[steps - 1] * vector
        length = beside[steps - 1] = norm(image)
        unit = diagonal.max() or 1.0
        roots = eigvalsh_tridiagonal(diagonal[:steps] / unit, beside[: steps - 1] / unit)
        if length == 0:  # The start lies in an invariant space, so the top root is λ.
            return float(unit * roots[-1] * (1 + _SHARP))
        # p(t) is the product of (t − root) over the product of the lengths.
        excess = _excess(roots, log_ceiling + float(np.log(beside[:steps] / unit).sum()))
        if excess <= (_SHARP if steps < _SOME_STEPS else _FAIR):
            break
        vector, behind = image / length, length * vector
    return float(unit * roots[-1] * (1 + excess))


def _excess(roots: Vector, log_height: float) -> float:
    """How far above the top root, relatively, the product of (t − root) has passed a height."""
    excesses = _SHARP * 1.1 ** np.arange(800)
    heights = np.log(roots[-1] * (1 + excesses[:, None]) - roots).sum(axis=1)
    return float(np.min(excesses[heights >= log_height], initial=math.inf))
