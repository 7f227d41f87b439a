"""The objective: a problem's f plus its ridge term, μ‖x‖₂²/2."""

import math

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.norms import Norm
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.probe import Probe


def penalty(problem: Problem, points: Matrix) -> Vector:
    if not problem.ridge:
        return np.zeros(len(points))
    return np.asarray(problem.ridge / 2 * np.einsum("kj,kj->k", points, points))


def values(problem: Problem, points: Matrix) -> Vector:
    return problem.values(points) + penalty(problem, points)


def evaluate(problem: Problem, x: Vector) -> tuple[float, Vector]:
    value, gradient = problem.checked(x, "outside the loop")
    return value + float(penalty(problem, x[None])[0]), gradient + problem.ridge * x


def stages(problem: Problem, probe: Probe) -> list[Stage]:
    if not problem.ridge:
        return []
    return [_add_ridge(probe.point, probe.gradient, probe.value, problem.ridge)]


def gradient_bound(problem: Problem, norm: Norm, per_row: bool) -> float:
    """G. A stated `lipschitz` stands for the whole objective."""
    if problem.lipschitz is not None:
        return problem.lipschitz
    bound = problem.remembered(("G", norm, per_row), lambda: problem.gradient_bound(norm, per_row))
    if problem.ridge:
        reach = math.sqrt(problem.constraint.farthest(np.zeros(problem.dim)))
        bound += problem.ridge * norm.l2_ratio() * reach
    return float(bound)


def smoothness(problem: Problem, norm: Norm) -> float:
    """L"""
    own = problem.remembered(("L", norm), lambda: problem.smoothness(norm))
    return float(own + problem.ridge * norm.l2_ratio() ** 2)


@Kernel
def _add_ridge(t: int, point: Matrix, gradient: Matrix, value: Vector, ridge: float) -> None:
    for k in range(len(point)):
        value[k] += ridge / 2 * dot(point[k], point[k])
        add_scaled(gradient[k], ridge, point[k])
