"""A loss that Python evaluates: a user's function of arrays of scores and labels."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdrun.errors import RunError
from mdrun.maths import users_code
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.oracles.loss import Loss, ScoreRange, Staging
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Matrix, Vector


class OwnLoss(Loss):
    floor = -math.inf

    def __init__(
        self, function: Callable[..., Any], keys: dict[str, Any], steepest: float, curvature: float
    ) -> None:
        self._function, self._steepest = partial(function, **keys), steepest
        self.curvature, self.is_smooth = curvature, True if curvature < math.inf else None
        self.who = f"The loss {users_code.title(function)}"
        self.located = f"{self.who} ({users_code.definition(function)})"
        self.precision = users_code.DOUBLE

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> None:
        return None

    def steepest(self, labels: Vector, score_range: ScoreRange) -> float:
        return self._steepest

    def stage(
        self, scores: Matrix, labels: Vector, losses: Matrix, probe: Probe | None = None
    ) -> Stage:
        """Only a run, which has a `probe`, needs finite answers. Searches may stray far."""

        def evaluate_runs(t: int) -> None:
            when = f"at step {t}" if probe else "outside the loop"
            for k, z in enumerate(scores):
                try:
                    losses[k], z[:] = self.at(z, labels, when, must_be_finite=bool(probe))
                except RunError as error:
                    if not (probe and probe.rejects(error)):
                        raise
                    losses[k] = z[:] = math.nan

        return PythonStage(evaluate_runs)

    def in_run(self, probe: Probe) -> Staging:
        return partial(self.stage, probe=probe)

    def at(
        self, z: Vector, y: Vector, when: str, must_be_finite: bool = False
    ) -> tuple[Vector, Vector]:
        if not np.isfinite(z).all():  # The run reports that it has overflowed.
            return np.full(z.size, math.nan), np.full(z.size, math.nan)
        with np.errstate(all="ignore"):
            returned = users_code.call(self.who, when, self._function, z.copy(), y.copy())
        try:
            parts = [np.asarray(part) for part in returned]
            losses, slopes = (part.astype(float, casting="safe", copy=False) for part in parts)
        except (TypeError, ValueError):
            raise RunError(
                f"{self.located} must return two real arrays, the losses and their slopes, but "
                f"{when} it returned {str(returned)[:80]}."
            ) from None
        if not losses.shape == slopes.shape == z.shape:
            raise RunError(
                f"{self.located} must return a loss and a slope for each row, both of shape "
                f"{z.shape}, but {when} the shapes were {losses.shape} and {slopes.shape}."
            )
        if must_be_finite and not (is_finite := np.isfinite(losses) & np.isfinite(slopes)).all():
            row = is_finite.argmin()
            raise users_code.NotFiniteError(
                f"{self.located} returned a NaN or an infinity {when}, for z = {z[row]:.6g} and "
                f"y = {y[row]:.6g}. It must be finite on the set. If z has run away, lower eta."
            )
        self.precision = max(self.precision, users_code.precision(*parts))
        return losses, slopes
