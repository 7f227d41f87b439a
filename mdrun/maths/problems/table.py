"""Problems that are posed by a table of numbers: the user's, or a generated one."""

from typing import Any, Literal

import numpy as np

from mdrun.arrays import Rows, finite_array, is_sparse, real_rows
from mdrun.errors import InputError
from mdrun.maths.problems.base import Problem

LabelKind = Literal["class", "real"] | None


class TableProblem(Problem):
    label_kind: LabelKind = None
    needs_positive_data = False
    needs_full_rank = False
    gives_log_odds = False  # Of the class +1, as its scores.
    weighs_rows = False  # A point has an entry for each row, and not for each column.
    data: Rows | None = None  # The user's rows.
    warnings: tuple[str, ...] = ()  # About them.

    def __init__(
        self, features: Rows | None = None, *, ridge: float = 0.0, lipschitz: float | None = None
    ) -> None:
        super().__init__(ridge=ridge, lipschitz=lipschitz)
        if features is not None:
            self.data = _checked_features(features)

    @property
    def own_dim(self) -> int | None:
        return None if self.data is None else int(self.data.shape[0 if self.weighs_rows else 1])


def users_rows(problem: Problem) -> Rows | None:
    """Data with a column for each coordinate, which a mirror map may adapt to."""
    return problem.data if isinstance(problem, TableProblem) and not problem.weighs_rows else None


def _checked_features(features: Any) -> Rows:
    if not is_sparse(features):
        return finite_array("features", features, axes=2, squarable=True)
    from scipy.sparse import csr_array

    rows = csr_array(real_rows("features", features), dtype=np.float64)
    if 0 in rows.shape:
        raise InputError(f"features must have rows and columns, but has shape {rows.shape}.")
    if rows.nnz:
        finite_array("features", rows.data, axes=1, squarable=True)
    if max(rows.nnz, *rows.shape) < 2**31:  # Kernels then share the columns, and need no copy.
        rows.indices = np.ascontiguousarray(rows.indices, dtype=np.int32)
        rows.indptr = np.ascontiguousarray(rows.indptr, dtype=np.int32)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows
