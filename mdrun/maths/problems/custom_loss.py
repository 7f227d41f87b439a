"""A user's own loss of scores and labels."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths import users_code
from mdrun.maths.adapters.losses import OwnLoss
from mdrun.maths.choice import Loaded
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.scoring.predictions import RegressionByLoss
from mdrun.support import checks
from mdrun.support.arrays import Rows, Vector


class CustomLoss(RowProblem):
    """`function(z, y, **keys)` returns each row's loss, convex in its score z, and the slopes.

    `steepest` bounds the absolute slope, and `curvature` the second derivative.
    """

    loaded: ClassVar = {"function": Loaded("code", arguments=2)}
    loss: OwnLoss

    states_smoothness = True
    gradient_key, smoothness_key = "problem.steepest", "problem.curvature"

    def __init__(
        self,
        function: Callable[..., tuple[Vector, Vector]] | None = None,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        steepest: float | None = None,
        curvature: float | None = None,
        samples: int = 1000,
        free_intercept: bool = False,
        ridge: float = 0.0,
        lasso: float = 0.0,
        lipschitz: float | None = None,
        **keys: Any,
    ) -> None:
        if not callable(function) or isinstance(function, type):
            raise InputError(
                "problem=custom_loss needs a function of scores and labels, such as "
                "problem.function=my_file.py:loss."
            )
        users_code.check_keys("problem", function, keys, arguments=2)
        self.loss = OwnLoss(
            function,
            keys,
            math.inf if steepest is None else checks.positive("problem.steepest", steepest),
            math.inf if curvature is None else checks.positive("problem.curvature", curvature),
        )
        self.scorer = RegressionByLoss(self.loss)
        super().__init__(
            features,
            labels,
            samples=samples,
            free_intercept=free_intercept,
            ridge=ridge,
            lasso=lasso,
            lipschitz=lipschitz,
        )
        if lipschitz is not None:
            self.gradient_key = Oracle.gradient_key

    @property
    def oracle_precision(self) -> float:
        return self.loss.precision

    @oracle_precision.setter
    def oracle_precision(self, seen: float) -> None:
        self.loss.precision = seen

    def instance(self) -> Oracle:
        placed = super().instance()
        if not self.constraint.bounded and self.penalty:  # Only that certificate reads it.
            self.floor = self._floor()
        return placed

    def _floor(self) -> float:
        """A convex loss is least where its slope is 0, and most have that at z = y."""
        with suppress(RunError):  # It need not be defined there.
            losses, slopes = self.loss.at(self.labels, self.labels, "at z = y")
            if np.isfinite(losses).all() and not slopes.any():
                return float(losses.min())
        return -math.inf

    def _evaluator(self) -> str:
        return self.loss.located
