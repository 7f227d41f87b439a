"""Stages that pick rows, score them (z = A x) and combine their slopes (g = Aᵀ slopes / m)."""

import numpy as np

from mdrun.maths.kernels.draws import uniform
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.tables import columns_of, is_large, share_out
from mdrun.maths.kernels.tile import prefetch
from mdrun.maths.kernels.vector import add_scaled, dot, fill, mean, scale, set_scaled
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Columns, Indices, Matrix, Rows, Vector, is_sparse, sparse_parts

_FETCHED_AHEAD = 256


def products(
    features: Rows, rows: Indices | None, probe: Probe, scores: Matrix, losses: Matrix
) -> tuple[Stage, Stage]:
    """The stages before and after the loss, for the rows listed in `rows`, or all dense rows."""
    point, gradient, value = probe.point, probe.gradient, probe.value
    if probe.row is not None:
        features, rows = probe.row, np.zeros(1, dtype=np.int64)
    if rows is None:
        return (
            _score_all(features, point, scores),
            _combine_all(features, scores, losses, gradient, value),
        )
    if is_sparse(features):
        parts = sparse_parts(features)
        return (
            _score_sparse(*parts, rows, point, scores),
            _combine_sparse(*parts, rows, scores, losses, gradient, value),
        )
    return (
        _score_some(features, rows, point, scores),
        _combine_some(features, rows, scores, losses, gradient, value),
    )


def scoring(features: Rows, point: Matrix, scores: Matrix) -> Stage:
    if is_sparse(features):
        return _score_sparse(*sparse_parts(features), np.arange(features.shape[0]), point, scores)
    return _score_all(features, point, scores)


def scores_at(features: Rows, x: Vector) -> Vector:
    """features @ x, once."""
    if not is_large(features):
        return np.asarray(features @ x)
    if not is_sparse(features) and 16 * (used := np.flatnonzero(x)).size < x.size:
        return np.einsum("ij,j", columns_of(features, used), x[used])
    point, scores = np.array([x], dtype=np.float64), np.empty((1, features.shape[0]))
    if is_sparse(features):
        parts, rows = sparse_parts(features), np.arange(features.shape[0])
        share_out(features, lambda span: _score_sparse(*parts, rows[span], point, scores[:, span]))
    else:
        share_out(features, lambda span: _score_span(features[span], point[0], scores[0, span]))
    return np.asarray(scores[0])


@Kernel
def next_row(t: int, all_labels: Vector, row: Indices, label: Vector) -> None:
    row[0] = (t - 1) % all_labels.size
    label[0] = all_labels[row[0]]


@Kernel
def random_rows(t: int, all_labels: Vector, key: int, rows: Indices, labels: Vector) -> None:
    for i in range(rows.size):
        rows[i] = int(uniform(key, t * rows.size + i) * all_labels.size)
        labels[i] = all_labels[rows[i]]


@Kernel
def listed_rows(t: int, all_labels: Vector, rows: Indices, labels: Vector) -> bool:
    """Whether one of them does not exist."""
    for i in range(rows.size):
        if not 0 <= rows[i] < all_labels.size:
            return True
        labels[i] = all_labels[rows[i]]
    return False


@Kernel
def _score_all(t: int, features: Matrix, point: Matrix, scores: Matrix) -> None:
    if len(point) == 1:
        np.dot(features, point[0], scores[0])
    else:
        np.dot(point, features.T, scores)


@Kernel
def _combine_all(
    t: int, features: Matrix, slopes: Matrix, losses: Matrix, gradient: Matrix, value: Vector
) -> None:
    if len(gradient) == 1:
        np.dot(slopes[0], features, gradient[0])
    else:
        np.dot(slopes, features, gradient)
    for k in range(len(gradient)):
        scale(gradient[k], 1.0 / len(features))
        value[k] = mean(losses[k])


@Kernel
def _score_span(t: int, features: Matrix, x: Vector, scores: Vector) -> None:
    """On short rows, `_score_some` takes a third longer."""
    for i in range(scores.size):
        scores[i] = dot(features[i], x)


@Kernel
def _score_some(t: int, features: Matrix, rows: Indices, point: Matrix, scores: Matrix) -> None:
    for i in range(rows.size):
        for k in range(len(point)):
            scores[k, i] = dot(features[rows[i]], point[k])
    if rows.size == 1:  # Online, the rows come in order.
        for j in range(0, min(features.shape[1], _FETCHED_AHEAD), 8):
            prefetch(features, (rows[0] + 2) * features.shape[1] + j)


@Kernel
def _combine_some(
    t: int,
    features: Matrix,
    rows: Indices,
    slopes: Matrix,
    losses: Matrix,
    gradient: Matrix,
    value: Vector,
) -> None:
    for k in range(len(gradient)):
        set_scaled(gradient[k], slopes[k, 0] / rows.size, features[rows[0]])
        for i in range(1, rows.size):
            add_scaled(gradient[k], slopes[k, i] / rows.size, features[rows[i]])
        value[k] = mean(losses[k])


@Kernel
def _score_sparse(
    t: int,
    entries: Vector,
    columns: Columns,
    starts: Indices,
    rows: Indices,
    point: Matrix,
    scores: Matrix,
) -> None:
    for k in range(len(point)):
        x = point[k]
        for i in range(rows.size):
            first, score = starts[rows[i]], 0.0
            row, places = entries[first : starts[rows[i] + 1]], columns[first:]
            for j in range(row.size):
                score += row[j] * x[places[j]]
            scores[k, i] = score


@Kernel
def _combine_sparse(
    t: int,
    entries: Vector,
    columns: Columns,
    starts: Indices,
    rows: Indices,
    slopes: Matrix,
    losses: Matrix,
    gradient: Matrix,
    value: Vector,
) -> None:
    for k in range(len(gradient)):
        fill(gradient[k], 0.0)
        for i in range(rows.size):
            weight = slopes[k, i] / rows.size
            for entry in range(starts[rows[i]], starts[rows[i] + 1]):
                gradient[k, columns[entry]] += weight * entries[entry]
        value[k] = mean(losses[k])
