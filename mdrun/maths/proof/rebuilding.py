"""From the Euclidean program's solution without a set, to a function that attains it."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.maths.plan import Plan
from mdrun.maths.problems.envelope import Envelope
from mdrun.maths.problems.max_affine import MaxAffine
from mdrun.maths.proof.euclidean import gram_indices
from mdrun.maths.proof.hypotheses import hypotheses_of
from mdrun.maths.proof.program import ConeProgram, Solution
from mdrun.maths.proof.tape import Tape
from mdrun.maths.proof.units import Units
from mdrun.maths.stress.family import Instance
from mdrun.maths.stress.search import Watch
from mdrun.maths.stress.worst import Finding
from mdrun.support.arrays import Matrix, Vector

_GIVEN_UP = 2e-5  # The share of the worst gap that pays for breaking the ties.
_NOISE = 1e-10  # A smaller eigenvalue of the inner products is the solver's.


def rebuilt(
    plan: Plan, tape: Tape, units: Units, program: ConeProgram, found: Solution, watch: Watch
) -> Finding | None:
    """The worst function has its minimum 0 at the origin, and the run starts elsewhere."""
    if found.bound and not plan.problem.is_smooth:
        found = _without_ties(program, found.bound, found.weights.sum(), watch)
    if found.bound is None:
        return None
    heights, axes = np.linalg.eigh(found.unknowns[gram_indices(tape.count)])
    basis = (axes * np.sqrt(np.abs(heights)))[:, heights > _NOISE][:, ::-1]
    basis = np.pad(basis, ((0, 0), (0, max(0, plan.problem.dim - basis.shape[1]))))
    # The solver may pass R² and G by its tolerance, which the instance must not.
    limited = basis[:1] if plan.problem.is_smooth else basis
    shrunk = (1 - 1e-12) / max(1.0, np.linalg.norm(limited, axis=1).max())

    def real(points: list[Vector]) -> Matrix:
        return np.array([units.move(each) for each in points]) @ basis * (shrunk * units.length)

    points = real([each.point for each in tape.tangents])
    slopes = shrunk * units.slope * basis[~tape.is_point[: tape.count]]
    values = shrunk**2 * units.value * found.unknowns[-len(points) :]
    instance = (_smooth if plan.problem.is_smooth else _kinked)(plan, points, slopes, values)
    options = replace(plan.options, dim=basis.shape[1], start=real([tape.start])[0])
    return Finding(instance, options, 0, real(tape.plays), {}, False, False)


def _without_ties(program: ConeProgram, bound: float, price: float, watch: Watch) -> Solution:
    """At the worst case many pieces tie, and rounding would decide which of them answers.

    A margin costs `price` times itself of the gap, or more if two points all but coincide.
    """
    for share in (1.0, 1e-2, 1e-4):
        found = program.solve(watch, margin=share * _GIVEN_UP * bound / price)
        if (found.bound or 0.0) >= (1 - 4 * _GIVEN_UP) * bound:
            break
    return found


def _kinked(plan: Plan, points: Matrix, slopes: Matrix, values: Vector) -> Instance:
    depths = np.maximum(np.vecdot(slopes, points) - values, 0.0)
    keys = {"center": [0.0] * slopes.shape[1], "lipschitz": hypotheses_of(plan).G}
    said = f"a maximum of {len(slopes)} tangents and 0"
    return _instance(plan, MaxAffine, slopes, depths, keys, said)


def _smooth(plan: Plan, points: Matrix, slopes: Matrix, values: Vector) -> Instance:
    """f less the ridge μ‖x‖²/2 is convex, and has the smoothness L − μ."""
    mu, smoothness = hypotheses_of(plan).mu, plan.smoothness - hypotheses_of(plan).mu
    slopes, values = slopes - mu * points, values - mu / 2 * np.vecdot(points, points)
    heights = np.maximum(values - np.vecdot(slopes, slopes) / (2 * smoothness), 0.0)
    keys = {"smoothness": smoothness, "ridge": mu}
    said = f"the convex envelope of {len(points) + 1} parabolas"
    return _instance(plan, Envelope, points - slopes / smoothness, heights, keys, said)


def _instance(
    plan: Plan, kind: type, rows: Matrix, labels: Vector, keys: dict[str, Any], said: str
) -> Instance:
    dim, problem = rows.shape[1], kind(rows, labels, **keys)
    columns = [*plan.problem.constraint.coordinate_names(dim), "y"]
    description = f"{said} in {dim} dimensions, least at the origin"
    table = np.column_stack([rows, labels])
    return Instance(table, columns, description, problem.name, keys, problem)
