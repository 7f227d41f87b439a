"""The mean loss over all rows and its gradient, with each row read from memory once.

A block of rows is scored, the loss's own stage turns the scores into slopes, and the block is added
to the gradient while it is still in the cache. Each thread takes a share of the rows.
"""

from typing import Any

import numpy as np

from mdrun.maths.kernels.abi import call
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage, helper
from mdrun.maths.kernels.team import shares, side_by_side
from mdrun.maths.kernels.tile import HEIGHT, LANES, add_product, prefetch
from mdrun.maths.kernels.vector import add_scaled, fill, scale, set_scaled
from mdrun.maths.oracles.loss import Staging
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import (
    Columns,
    Indices,
    Matrix,
    Rows,
    Vector,
    is_sparse,
    sparse_parts,
    zero_rows,
)

_LEAST_ROWS, _LEAST_COLUMNS = 256, 16
_MOST_UNTILED_RUNS, _TILED_ROWS = LANES // 3, 8 * HEIGHT
_BLOCK_ENTRIES, _MOST_BLOCK_ROWS = 4096, 64
_FETCHED_AHEAD = 64
_UNWEIGHTED = np.zeros(0)


def pays(features: Rows) -> bool:
    """Otherwise two matrix products are faster."""
    count, width = features.shape
    return is_sparse(features) or (count >= _LEAST_ROWS and width >= _LEAST_COLUMNS)


def stages(
    features: Rows, labels: Vector, loss: Staging, probe: Probe, weights: Vector = _UNWEIGHTED
) -> list[Stage]:
    """`weights` add up to 1."""
    if isinstance(loss(zero_rows(1, 1), np.zeros(1), zero_rows(1, 1)), PythonStage):
        return [_unfused(features, labels, loss, probe, weights)]
    (count, width), runs = features.shape, len(probe.point)
    each = features.nnz / count + 1 if is_sparse(features) else width
    is_tiled = runs > _MOST_UNTILED_RUNS and not is_sparse(features)
    block = 4 * max(1, int(min(_BLOCK_ENTRIES / each, _MOST_BLOCK_ROWS, count)) // 4)
    block = _TILED_ROWS if is_tiled else block
    # Each share has a gradient of its own, and adding those up must stay the lesser work.
    most = min(int(count * each) // (4 * width), count // (block + 8))
    spans = shares(count, runs * each / 2, most)
    others = zero_rows((len(spans) - 1) * runs, width)
    gradients = [probe.gradient, *others.reshape(-1, runs, width)]
    values, parts = zero_rows(len(spans), runs + -runs % 8), []
    for span, gradient, value in zip(spans, gradients, values, strict=True):
        scores, block_labels, losses, slopes = (zero_rows(runs, block) for _ in range(4))
        stage = loss(scores, block_labels[0], losses)
        work = stage.entry, stage.table, scores, block_labels[0], losses, slopes
        shared: tuple[Any, ...] = labels[span], weights[span], *work, probe.point, gradient, value
        if is_sparse(features):
            entries, columns, starts = sparse_parts(features)
            ours = starts[span.start : span.stop + 1]
            part = _sparse_pass(entries, columns, ours, *shared)
        elif is_tiled:
            height = -(-runs // LANES) * (width + HEIGHT)
            panels = zero_rows(height, LANES), zero_rows(height, LANES), zero_rows(block, LANES)
            part = _tiled_pass(features[span].reshape(-1), *panels, *shared)
        else:
            part = _dense_pass(features[span], *shared)
        part.calls = [stage]
        parts.append(part)
    factor = 1.0 if weights.size else 1 / count
    return [side_by_side(parts), _finish(others, values, factor, probe.gradient, probe.value)]


def _unfused(features: Rows, labels: Vector, loss: Staging, probe: Probe, weights: Vector) -> Stage:
    """A loss in Python is called on all rows at once, and by the loop's own thread."""
    scores, losses = np.empty((2, len(probe.point), labels.size))
    stage, columns = loss(scores, labels, losses), features.T
    each = weights if weights.size else np.full(labels.size, 1 / labels.size)

    def evaluate(t: int) -> None:
        scores[:] = (features @ probe.point.T).T
        stage.run(t)
        probe.value[:], probe.gradient[:] = losses @ each, (columns @ (scores * each).T).T

    return PythonStage(evaluate)


@helper
def _settle(
    first: int,
    labels: Vector,
    weights: Vector,
    entry: int,
    table: int,
    scores: Matrix,
    block_labels: Vector,
    losses: Matrix,
    slopes: Matrix,
    value: Vector,
) -> None:
    """From a block's scores to its slopes. Past the last row they are 0."""
    size = min(block_labels.size, labels.size - first)
    set_scaled(block_labels[:size], 1.0, labels[first:])
    call(entry, table, 1)
    for k in range(len(scores)):
        part = 0.0
        for i in range(size):
            weight = weights[first + i] if weights.size else 1.0
            slopes[k, i] = weight * scores[k, i]
            part += weight * losses[k, i]
        fill(slopes[k, size:], 0.0)
        value[k] += part


@helper
def _four(features: Matrix, first: int) -> tuple[Vector, Vector, Vector, Vector]:
    i, last = max(first, 0), len(features) - 1
    a, b = features[min(i, last)], features[min(i + 1, last)]
    return a, b, features[min(i + 2, last)], features[min(i + 3, last)]


@Kernel
def _dense_pass(
    t: int,
    features: Matrix,
    labels: Vector,
    weights: Vector,
    entry: int,
    table: int,
    scores: Matrix,
    block_labels: Vector,
    losses: Matrix,
    slopes: Matrix,
    point: Matrix,
    gradient: Matrix,
    value: Vector,
) -> None:
    """One loop scores a block and adds the one before, so that memory never stands idle."""
    block = block_labels.size
    for k in range(len(point)):
        fill(gradient[k], 0.0)
        fill(slopes[k], 0.0)
        value[k] = 0.0
    for first in range(0, labels.size + block, block):
        for i in range(0, block, 4):
            a, b, c, d = _four(features, first + i)
            p, q, r, s = _four(features, first + i - block)
            for row in range(first + i + 4, first + i + 8):  # The processor is slow to catch on.
                for j in range(0, min(a.size, _FETCHED_AHEAD), 8):
                    prefetch(features, row * a.size + j)
            for k in range(len(point)):
                x, g, w = point[k], gradient[k], slopes[k, i : i + 4]
                wp, wq, wr, ws, za, zb, zc, zd = w[0], w[1], w[2], w[3], 0.0, 0.0, 0.0, 0.0
                for j in range(x.size):
                    za, zb = za + a[j] * x[j], zb + b[j] * x[j]
                    zc, zd = zc + c[j] * x[j], zd + d[j] * x[j]
                    g[j] += wp * p[j] + wq * q[j] + wr * r[j] + ws * s[j]
                scores[k, i], scores[k, i + 1], scores[k, i + 2], scores[k, i + 3] = za, zb, zc, zd
        if first < labels.size:
            _settle(
                first, labels, weights, entry, table, scores, block_labels, losses, slopes, value
            )


@Kernel
def _tiled_pass(
    t: int,
    entries: Vector,
    points: Matrix,
    sums: Matrix,
    lanes: Matrix,
    labels: Vector,
    weights: Vector,
    entry: int,
    table: int,
    scores: Matrix,
    block_labels: Vector,
    losses: Matrix,
    slopes: Matrix,
    point: Matrix,
    gradient: Matrix,
    value: Vector,
) -> None:
    """For many runs. `points` and `sums` have a panel for every LANES of them, a run to a column.

    The last block of rows and the last tile of columns end at the edge, and so overlap.
    """
    (runs, width), block = point.shape, block_labels.size
    height, whole = width + HEIGHT, width - width % HEIGHT
    for k in range(runs):
        top, value[k] = k // LANES * height, 0.0
        for j in range(width):
            points[top + j, k % LANES] = point[k, j]
    _clear(sums)
    for first in range(0, labels.size, block):
        back = max(first + block - labels.size, 0)
        rows = entries[(first - back) * width :]
        for k0 in range(0, runs, LANES):
            _clear(lanes)
            panel = points[k0 // LANES * height :][:width]
            for i in range(0, block, HEIGHT):
                add_product(rows[i * width :], width, 1, panel, lanes[i:])
            for k in range(k0, min(k0 + LANES, runs)):
                for i in range(block - back):
                    scores[k, i] = lanes[back + i, k - k0]
        _settle(first, labels, weights, entry, table, scores, block_labels, losses, slopes, value)
        for k0 in range(0, runs, LANES):
            _clear(lanes)
            for k in range(k0, min(k0 + LANES, runs)):
                for i in range(block - back):
                    lanes[back + i, k - k0] = slopes[k, i]
            panel = sums[k0 // LANES * height :]
            for j in range(0, width, HEIGHT):
                add_product(rows[min(j, width - HEIGHT) :], 1, width, lanes, panel[j:])
    for k in range(runs):
        top = k // LANES * height
        for j in range(width):
            gradient[k, j] = sums[top + (j if j < whole else j + whole + HEIGHT - width), k % LANES]


@helper
def _clear(panel: Matrix) -> None:
    for i in range(len(panel)):
        for lane in range(LANES):
            panel[i, lane] = 0.0


@Kernel
def _sparse_pass(
    t: int,
    entries: Vector,
    columns: Columns,
    starts: Indices,
    labels: Vector,
    weights: Vector,
    entry: int,
    table: int,
    scores: Matrix,
    block_labels: Vector,
    losses: Matrix,
    slopes: Matrix,
    point: Matrix,
    gradient: Matrix,
    value: Vector,
) -> None:
    for k in range(len(point)):
        fill(gradient[k], 0.0)
        value[k] = 0.0
    for first in range(0, labels.size, block_labels.size):
        ends = starts[first : first + block_labels.size + 1]
        for k in range(len(point)):
            x = point[k]
            for i in range(ends.size - 1):
                a, places, score = entries[ends[i] : ends[i + 1]], columns[ends[i] :], 0.0
                for j in range(a.size):
                    score += a[j] * x[places[j]]
                scores[k, i] = score
        _settle(first, labels, weights, entry, table, scores, block_labels, losses, slopes, value)
        for k in range(len(point)):
            g = gradient[k]
            for i in range(ends.size - 1):
                a, places, slope = entries[ends[i] : ends[i + 1]], columns[ends[i] :], slopes[k, i]
                for j in range(a.size if slope else 0):
                    g[places[j]] += slope * a[j]


@Kernel
def _finish(
    t: int, others: Matrix, values: Matrix, factor: float, gradient: Matrix, value: Vector
) -> None:
    runs = len(gradient)
    for k in range(runs):
        value[k] = values[0, k]
        for part in range(1, len(values)):
            value[k] += values[part, k]
            add_scaled(gradient[k], 1.0, others[(part - 1) * runs + k])
        value[k] *= factor
        scale(gradient[k], factor)
