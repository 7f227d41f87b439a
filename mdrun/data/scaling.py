"""Standardising features, and the way back to raw ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mdrun.data import limits
from mdrun.errors import InputError
from mdrun.support.arrays import Rows, Vector, blocks, dense, is_sparse

INTERCEPT = "intercept"
_ROUNDING = 2e-14  # Covers a sum of some dozens of terms, and a number written with 15 digits.


@dataclass(frozen=True)
class Scaling:
    """Each feature became (raw − mean) / scale."""

    means: Vector
    scales: Vector

    def applied(self, features: Rows) -> Rows:
        """Dense features are changed in place."""
        if is_sparse(features) and not self.means.any():
            return (features * (1 / self.scales)).tocsr()
        features = dense(features)
        features -= self.means
        features /= self.scales
        return features

    def for_raw_data(
        self, names: Sequence[str], weights: Vector
    ) -> Iterator[tuple[str, float, float, float]]:
        """Each column's raw weight, mean and scale, and last the intercept that goes with them."""
        raw = weights[: self.scales.size] / self.scales
        columns = raw.tolist(), self.means.tolist(), self.scales.tolist()
        yield from zip(names, *columns, strict=False)
        yield INTERCEPT, float(weights[raw.size :].sum() - raw @ self.means), 0.0, 1.0


def fitted(name: str, features: Rows, centre: bool) -> Scaling:
    """A column that is constant, up to rounding, keeps the scale 1."""
    count, width = features.shape
    if centre and is_sparse(features):
        if count * width > limits.MOST_DENSIFIED_CELLS:
            raise InputError(
                f"Centring would make the sparse {name} dense, at {count * width / 2**27:,.1f} "
                "GiB. Use problem.standardize=scale, which only divides."
            )
        features = dense(features)
    if is_sparse(features):
        from sklearn.utils.sparsefuncs import mean_variance_axis

        means, variances = mean_variance_axis(features, axis=0)
    else:
        means = features.mean(axis=0)
        variances = sum(((block - means) ** 2).sum(axis=0) for block in blocks(features)) / count
    least, greatest = dense(features.min(axis=0)).ravel(), dense(features.max(axis=0)).ravel()
    is_constant = (greatest - least <= _ROUNDING * np.abs(greatest)) | (variances == 0)
    return Scaling(
        np.where(is_constant, least, means) if centre else np.zeros(width),
        np.where(is_constant, 1.0, np.sqrt(variances)),
    )


def with_intercept(features: Rows) -> Rows:
    ones = np.ones((features.shape[0], 1))
    if not is_sparse(features):  # As a view of a wider array, it brings the room along.
        whole = features.base
        if whole is None or whole.shape != (len(ones), features.shape[1] + 1):
            return np.hstack([features, ones])
        whole[:, -1] = 1.0
        return whole
    from scipy.sparse import csr_array, hstack

    return hstack([features, csr_array(ones)], format="csr")
