"""Performance estimation (Drori and Teboulle 2014; Taylor, Hendrickx and Glineur 2017).

The unknowns are the inner products of the tape's vectors, with x* as the origin, and the values of
f above f*. PEPit states the conditions under which some function and some set produce them, so the
largest gap is the exact worst case.
"""

import math
import re
from threading import Lock
from typing import Any

import numpy as np
from PEPit import PEP, Expression, Point, functions, null_expression
from PEPit.tools.expressions_to_matrices import expression_to_matrices

from mdrun.maths.plan import Plan
from mdrun.maths.proof.program import ConeProgram
from mdrun.maths.proof.tape import Tape
from mdrun.maths.proof.units import Units
from mdrun.support.arrays import Indices, Vector

_ONE_AT_A_TIME = Lock()  # PEPit numbers its unknowns in global state.
_WORDS = {
    "f_convexity": "f({0}) lies above the tangent at {1}",
    "f_smoothness_strong_convexity": "f({0}) lies above the tangent at {1}, as smoothness demands",
    "f_lipschitz_continuity": "the gradient at {0} is within G",
    "set_convexity": "{0} lies in the set, and {1} is optimal on it",
    "set_diameter": "{0} and {1} are within the set's diameter",
    "start": "{0} is within R² of {1}",
}


def gram_indices(order: int) -> Indices:
    """Where each inner product stands among the unknowns. The values of f follow them."""
    i, j = np.indices((order, order))
    return np.asarray(np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j))


def program_for(plan: Plan, tape: Tape, units: Units) -> ConeProgram:
    with _ONE_AT_A_TIME:
        PEP()  # This resets that state.
        gap, conditions = _stated(plan, tape, units)
        where = gram_indices(Point.counter)

        def linear(expression: Any) -> Vector:
            products, values, constant = expression_to_matrices(expression)
            return np.hstack([np.bincount(where.ravel(), products.ravel()), values, constant])

        table = np.array([linear(each.expression) for each in conditions])
        objective = linear(gap)[:-1]
    used = np.flatnonzero(table[:, :-1].any(axis=1))  # PEPit also says such things as 0 ≤ G².
    words = [_in_words(conditions[i].get_name()) for i in used]
    # A vector whose length no condition mentions may have any inner products. To leave it out of
    # the cone only relaxes the program, and the solver needs that to converge.
    has_length = table[:, where.diagonal()].any(axis=0)
    gram = where[np.ix_(has_length, has_length)]
    return ConeProgram(
        objective, table[used, :-1], -table[used, -1], words, lambda y: [y[gram] >> 0]
    )


def _stated(plan: Plan, tape: Tape, units: Units) -> tuple[Any, list[Any]]:
    """The gap, and the conditions, each of which says that its expression is at most 0."""
    basis = [Point() for _ in range(tape.count)]
    # On a set, x* may lie on the boundary, where the gradient is not 0 and may be of any length.
    # So the basis holds each gradient's difference from that one.
    zero, is_held = 0 * basis[0], tape.has_set and not plan.mode.is_online
    at_best = Point() if is_held else zero

    def vector(weights: Vector, name: str | None = None) -> Any:
        parts = {basis[j]: float(weights[j]) for j in np.flatnonzero(weights)}
        if is_held:
            parts[at_best] = float(weights[~tape.is_point[: weights.size]].sum())
        return Point(is_leaf=False, decomposition_dict=parts, name=name)

    start, best = vector(tape.start, "x_1"), vector(0 * tape.start, "x*")
    tangents = [
        (vector(units.move(each.point), f"p_{k}"), vector(each.gradient))
        for k, each in enumerate(tape.tangents, 1)
    ]
    conditions = [_named(start**2 <= 1, "IC_start(x*, x_1)")]
    if tape.judged is None:
        gap = sum((g * x for x, g in tangents), null_expression) / plan.steps
        for x, g in tangents:
            conditions.append(_named(g**2 <= 1, f"IC_f_lipschitz_continuity({x.get_name()})"))
    else:
        is_smooth, values = plan.problem.is_smooth, [Expression() for _ in tangents]
        f = (
            functions.SmoothStronglyConvexFunction(units.mu, 1.0, name="f")
            if is_smooth
            else functions.ConvexLipschitzFunction(1.0, name="f")
        )
        lines = [(*line, value) for line, value in zip(tangents, values, strict=True)]
        conditions += _interpolating(f, [(best, at_best, null_expression), *lines])
        gap = values[tape.judged]
    if tape.has_set:
        normals = [(start, zero), (best, -at_best)] + [
            (vector(s.result, f"z_{j}"), vector(units.move(s.origin - s.direction - s.result)))
            for j, s in enumerate(tape.steps, 1)
        ]
        the_set = functions.ConvexIndicatorFunction(math.sqrt(2 * units.largest), name="set")
        conditions += _interpolating(the_set, [(*each, null_expression) for each in normals])
    return gap, conditions


def _interpolating(function: Any, triples: list[Any]) -> list[Any]:
    """The conditions for a function of its class to have these points, gradients and values."""
    for triple in triples:
        function.add_point(triple)
    function.set_class_constraints()
    return list(function.list_of_class_constraints)


def _named(condition: Any, name: str) -> Any:
    condition.set_name(name)
    return condition


def _in_words(name: str) -> str:
    """PEPit's names read as IC_f_convexity(p_1, p_2)."""
    kind, *points = re.split(r"\(|, ", name.removeprefix("IC_").removesuffix(")"))
    return _WORDS[kind].format(*points)
