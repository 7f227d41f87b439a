"""The first iterate."""

from collections.abc import Sequence

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths.constraints.product import ProductSet
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels import draws
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.reference.search import Reference
from mdrun.support.arrays import Vector

# A saved solution may miss its set by the rounding of a long mean.
_ROUNDING = 1e-9


def first_point(start: str | Sequence[float] | Vector, geometry: Geometry, seed: int) -> Vector:
    constraint, dim = geometry.constraint, geometry.dim
    if isinstance(start, str):
        if start != "random":  # The optimum takes the centre's place once it is known.
            return constraint.center(dim)
        return constraint.random_point(draws.generator(seed, "start"), dim)
    point = np.asarray(start, dtype=np.float64)
    if isinstance(constraint, ProductSet) and point.size == constraint.dims[0]:  # It is x alone.
        point = np.append(point, constraint.center(dim)[point.size :])
    if point.size != dim:
        raise InputError(
            f"start has {point.size} entries, but the problem has {dim}. Set dim, or mend start."
        )
    nearest = constraint.project(point)
    distance = float(np.linalg.norm(point - nearest))
    if distance > _ROUNDING * np.linalg.norm(point):
        raise InputError(
            f"start lies outside constraint={constraint.name}, at a distance of {distance:.3g}. "
            "Give a point of the set, or start=center."
        )
    if distance > 1e-14 * np.linalg.norm(point):
        point = constraint.rounded_in(point)
    geometry.check_start(point)
    return point


def triviality(problem: Oracle, start: Vector, reference: Reference) -> str | None:
    """A warning if there is nothing to optimise."""

    def is_optimal(point: Vector) -> bool:
        try:
            value = float(problem.objective(point[None])[0])
        except RunError:  # A user's function need not be finite where no iterate goes.
            return False
        return value - reference.value <= 1e-12 * abs(reference.value)

    if not is_optimal(start):
        return None
    random = draws.generator(problem.seed + 1, "start")
    if all(is_optimal(problem.constraint.random_point(random, problem.dim)) for _ in range(3)):
        remedy = (
            "" if problem.users_rows is None else " If it should not be, the data needs scaling."
        )
        return f"The objective is constant on this set, as far as float64 can tell.{remedy}"
    if reference.error > 1e-7 * abs(reference.value):
        return None  # A solver that found nothing better proves nothing.
    return "The start is already optimal. Try start=random."
