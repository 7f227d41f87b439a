"""Geometries side by side, which is a geometry again. Each part steps by itself.

Φ, D and R² add over the parts. With ‖g‖_*² = Σ ‖g_b‖_*²/α_b, the sum is 1-strongly convex.
A product advances one run at a time, so that each part's columns lie together in memory.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage
from mdrun.maths.kernels.vector import dot
from mdrun.maths.norms import Norm
from mdrun.support.arrays import Matrix, Rows, Vector, repeated


class ProductNorm(Norm):
    """‖g‖_*² = Σ w_b ‖g_b‖_*², for the parts g_b in these spans."""

    def __init__(self, norms: Sequence[Norm], spans: Sequence[slice], weights: Vector) -> None:
        self._parts, self._weights = list(zip(norms, spans, strict=True)), weights

    def primal(self, x: Vector) -> float:
        lengths = np.array([norm.primal(x[span]) for norm, span in self._parts])
        return math.sqrt(np.sum(lengths**2 / self._weights))

    def dual(self, rows: Rows) -> Vector:
        lengths = np.array([norm.dual(rows[:, span]) for norm, span in self._parts])
        return np.asarray(np.sqrt(self._weights @ lengths**2))

    def l2_ratio(self) -> float:
        return float(np.max(self._weights**0.5 * [norm.l2_ratio() for norm, _ in self._parts]))

    def squared_dual_stages(self, gradient: Matrix, out: Vector) -> list[Stage]:
        squares, stages = np.zeros(len(self._parts)), []
        for b, (norm, span) in enumerate(self._parts):
            stages += norm.squared_dual_stages(gradient[:, span], squares[b : b + 1])
        return [*stages, _weigh(self._weights, squares, out)]


class Product(Geometry):
    """Its dual lists the duals of those parts that keep one."""

    def __init__(self, mirror: Any) -> None:
        super().__init__(mirror)
        self.parts: Sequence[Geometry] = mirror.parts
        self._spans = list(zip(self.parts, mirror.constraint.spans, strict=True))
        self.is_barrier = any(part.is_barrier for part in self.parts)
        self.has_alpha = all(part.has_alpha for part in self.parts)
        self.unproven = next(filter(None, (part.unproven for part in self.parts)), None)
        samples = (part.iterates(part.constraint.center(part.dim), 1) for part in self.parts)
        widths = (0 if each.dual is each.point else each.dual.size for each in samples)
        self._dual_spans = [slice(*ends) for ends in pairwise(accumulate(widths, initial=0))]

    def rounding_scale(self, x: Vector) -> float:
        return sum(part.rounding_scale(x[span]) for part, span in self._spans)

    def check_start(self, start: Vector) -> None:
        for part, span in self._spans:
            part.check_start(start[span])

    def check_point(self, x: Vector) -> None:
        for part, span in self._spans:
            part.check_point(x[span])

    def iterates(self, start: Vector, runs: int) -> Iterates:
        assert runs == 1
        duals = [part.iterates(start[span], 1).dual[0] for part, span in self._spans]
        return Iterates(repeated(start, 1), repeated(self._joined(duals), 1))

    def dual_of(self, x: Vector, start: Vector) -> Vector:
        return self._joined([part.dual_of(x[span], start[span]) for part, span in self._spans])

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        return [
            stage
            for (part, span), own in zip(self._spans, self._split(iterates), strict=True)
            for stage in part.step_stages(own, direction[:, span], eta)
        ]

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        each = np.zeros(len(self.parts))
        moves = enumerate(zip(self.parts, self._split(new), self._split(old), strict=True))
        stages = [part.progress_stage(to, at, each[b : b + 1]) for b, (part, to, at) in moves]
        loop = Loop([*stages, _weigh(np.ones(each.size), each, out)])
        return PythonStage(lambda t: loop.run(t, t))

    def _joined(self, duals: Sequence[Vector]) -> Vector:
        kept = zip(duals, self._dual_spans, strict=True)
        return np.concatenate([dual[: span.stop - span.start] for dual, span in kept])

    def _split(self, iterates: Iterates) -> Iterator[Iterates]:
        for (_, span), dual_span in zip(self._spans, self._dual_spans, strict=True):
            point, dual = iterates.point[:, span], iterates.dual[:, dual_span]
            yield Iterates(point, dual if dual.size else point)


@Kernel
def _weigh(t: int, weights: Vector, values: Vector, out: Vector) -> None:
    out[0] = dot(weights, values)
