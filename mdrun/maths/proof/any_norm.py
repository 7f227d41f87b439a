"""Inequalities that every run obeys, whatever the norm, the mirror map and the set.

There is no inner product of two points. So the unknowns are <g, p − x*> for each gradient g and
each of the tape's own points p, the values of f above f*, each D(p, q), and each ‖p − q‖². The
largest gap that they allow is a bound, which no run need attain.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations, count, permutations
from typing import Any

import cvxpy
import numpy as np
from scipy.sparse import csr_array

from mdrun.maths.plan import Plan
from mdrun.maths.proof.hypotheses import hypotheses_of
from mdrun.maths.proof.program import ConeProgram
from mdrun.maths.proof.tape import Tape
from mdrun.maths.proof.units import Units
from mdrun.support.arrays import Rows, Vector

Form = list[tuple[Hashable, float]]  # A sum of unknowns, each with its coefficient.
Inequality = tuple[str, Form, float]  # In words, and as form ≤ limit.
_DIGITS = 13  # Vectors that agree to so many are the same but for rounding.


def program_for(plan: Plan, tape: Tape, units: Units) -> ConeProgram:
    run = _Run(tape, units, hypotheses_of(plan).functions)
    words, forms, limits = zip(
        *run.of_the_map(), *(() if plan.mode.is_online else run.of_the_function()), strict=True
    )
    regret = [term for p, g in run.asked for term in run.inner(g / plan.steps, p, "x*")]
    gap: Form = regret if tape.judged is None else [(("f", run.asked[tape.judged][0]), 1.0)]
    pairs = [] if plan.problem.is_smooth else list(combinations(run.points, 2))
    slopes = [run.inner(g, p, q) for _, g in run.asked for p, q in pairs]
    squares = [run.square(p, q, 1.0) for _ in run.asked for p, q in pairs]
    table = _as_rows([gap, *forms, *slopes, *squares])
    first, second = 1 + len(forms), 1 + len(forms) + len(slopes)

    def cones(y: Any) -> list[Any]:
        """<g, p − q>² ≤ G² ‖p − q‖²"""
        slope, square = table[first:second] @ y, table[second:] @ y
        return [cvxpy.SOC(square + 1, cvxpy.vstack([2 * slope, square - 1]))] if pairs else []

    return ConeProgram(table[:1].toarray()[0], table[1:first], np.array(limits), list(words), cones)


def _as_rows(forms: list[Form]) -> Rows:
    columns: dict[Hashable, int] = defaultdict(count().__next__)
    entries = [(i, columns[key], c) for i, form in enumerate(forms) for key, c in form]
    rows, places, coefficients = zip(*entries, strict=True)
    return csr_array((coefficients, (rows, places)), shape=(len(forms), len(columns)))


class _Run:
    """The tape's points, each with one name."""

    def __init__(self, tape: Tape, units: Units, functions: str) -> None:
        self._units, self._functions = units, functions
        self.points = {"x*": 0 * tape.start, "x_1": tape.start}
        self.asked = [
            (self._name(each.point, f"p_{k}"), each.gradient)
            for k, each in enumerate(tape.tangents, 1)
        ]
        self._steps = [
            (
                self._name(s.origin, f"the origin of z_{j}"),
                s.direction,
                self._name(s.result, f"z_{j}"),
            )
            for j, s in enumerate(tape.steps, 1)
        ]
        # A proof may well go through the values at points whose gradients are never asked for.
        self._played = [self._name(x, f"x_{t}") for t, x in enumerate(tape.plays, 1)]

    def _name(self, point: Vector, new: str) -> str:
        same = (name for name, p in self.points.items() if not (p - point).round(_DIGITS).any())
        self.points.setdefault(name := next(same, new), point)
        return name

    def inner(self, g: Vector, p: str, q: str) -> Form:
        """<g, p − q>"""
        move = self.points[p] - self.points[q]
        return [(("<>", k, j), g[k] * move[j]) for k in g.nonzero()[0] for j in move.nonzero()[0]]

    def square(self, p: str, q: str, factor: float) -> Form:
        """‖p − q‖². Moves that are multiples of each other share an unknown."""
        move = self.points[p] - self.points[q]
        size = move[np.abs(move / np.abs(move).max()).round(_DIGITS).argmax()]
        return [(tuple((move / size).round(_DIGITS)), factor * size * size)]

    @staticmethod
    def divergence(p: str, q: str, factor: float) -> Form:
        return [(("D", p, q), factor)] * (p != q)

    def of_the_map(self) -> Iterator[Inequality]:
        D = self.divergence
        yield "x* is within R² of x_1", D("x*", "x_1", 1), 0.5
        for p, q in permutations(self.points, 2):
            yield f"D({p}, {q}) is not negative", D(p, q, -1), 0
            if self._units.largest < math.inf:
                yield f"D({p}, {q}) is within Dmax", D(p, q, 1), self._units.largest
            if self._functions != "relative":
                said = f"D({p}, {q}) is at least α/2 times their squared distance"
                yield said, self.square(p, q, 0.5) + D(p, q, -1), 0
        for z, v, result in self._steps:
            for u in (each for each in self.points if each != result):
                form = self.inner(self._units.move(v), result, u)
                form += D(u, z, -1) + D(u, result, 1) + D(result, z, 1)
                yield f"{u} lies in the set, and the step to {result} is optimal on it", form, 0

    def of_the_function(self) -> Iterator[Inequality]:
        valued = dict.fromkeys(["x*", *(p for p, _ in self.asked), *self._played])
        for q, g in self.asked:
            yield f"f({q}) is at least f*", [(("f", q), -1.0)], 0
            for p in (each for each in valued if each != q):
                # The height of the tangent at q above f(p).
                height = [(("f", q), 1.0), *self.inner(g, p, q)] + [(("f", p), -1.0)] * (p != "x*")
                yield f"f({p}) lies above the tangent at {q}", height, 0
                if self._functions != "lipschitz":
                    is_relative = self._functions == "relative"
                    room = self.divergence(p, q, -1) if is_relative else self.square(p, q, -0.5)
                    said = f"f({p}) lies no further above the tangent at {q} than L allows"
                    yield said, [(key, -c) for key, c in height] + room, 0
