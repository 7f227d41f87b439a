"""A point's scores on the rows of problem.test, which the run never sees."""

from mdrun.maths.oracles.base import Oracle
from mdrun.support.arrays import Vector

_CURVES = ("test_objective", "test_accuracy", "test_rmse")


def scores(
    problem: Oracle, held_out: Oracle, point: Vector, metrics: dict[str, float]
) -> dict[str, float]:
    """Those of the point, and those of the baselines that are fitted on the training rows."""
    found = {"objective": float(held_out.values(point[None])[0])}
    found |= problem.scorer.test_scores(problem, held_out, point, metrics)
    return {f"test_{name}": value for name, value in found.items()}


def curves(problem: Oracle, held_out: Oracle, point: Vector, t: int) -> dict[str, float]:
    """The scores that change with the point, at one checkpoint."""
    # The baselines are dropped here, so they get one whole pass, which needs no new weights.
    found = scores(problem, held_out, point, {"steps": problem.samples})
    return {name: found[name] for name in _CURVES if name in found}
