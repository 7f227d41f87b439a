"""Problems of the form f(x) = mean over rows a of loss(<a, x>, y)."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mdrun import checks
from mdrun.arrays import Indices, Matrix, Rows, Vector, by_blocks, finite_array, real_array
from mdrun.errors import InputError
from mdrun.machine import require_memory
from mdrun.maths.constraints.base import sparse_weights
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import CompiledStage, Stage
from mdrun.maths.norms import Norm
from mdrun.maths.problems import row_pass, row_stages
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.keeper import Keeper
from mdrun.maths.problems.probe import Probe
from mdrun.maths.problems.protocols import Rounds, Stream
from mdrun.maths.problems.table import LabelKind, TableProblem


class RowProblem(TableProblem, Rounds):
    """A loss on the rows of `features`, or on `samples` generated rows."""

    label_kind: LabelKind = "real"
    floor = 0.0
    loss_curvature = math.inf  # The sup of the loss's second derivative in z.
    degree = 0  # Scaling z and y by s scales the loss by s to this power. 0 if there is none.
    row_weights: Vector | None = None  # Set where an online run sees some rows more often.

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        samples: int = 1000,
        ridge: float = 0.0,
        lipschitz: float | None = None,
    ) -> None:
        super().__init__(features, ridge=ridge, lipschitz=lipschitz)
        self.samples = checks.whole("problem.samples", samples)
        self._given = None
        if (rows := self.data) is not None:
            self._given = rows, self._checked_labels(labels, rows.shape[0])
            self.samples = rows.shape[0]
        elif labels is not None:
            raise InputError("Labels were given without features. Give both.")

    @abstractmethod
    def loss_stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        """Write the loss of each score z, and replace z by the loss's slope there."""

    @abstractmethod
    def cvxpy_losses(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        """The rows' losses, as a CVXPY expression."""

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        """Features and labels, `samples` rows by `dim` columns: a sparse model plus noise."""
        model = sparse_weights(random, self.dim)
        features = random.normal(size=(self.samples, self.dim))
        return features, features @ model + 0.1 * random.normal(size=self.samples)

    def slope_bounds(self) -> Vector | float:
        """For each row, the sup of the loss's absolute slope over the set."""
        return 1.0

    def minorants(self, slopes: Vector) -> tuple[Vector, Vector] | None:
        """For a loss with kinks: slopes u near these and offsets c, with loss(z) ≥ u z + c."""
        return None

    @property
    def has_kinks(self) -> bool:
        return self.is_smooth is False

    def check_attained(self, by: Vector | None = None) -> None:
        """Raise MismatchError if f has no minimiser on the set. `by` tests one direction only."""

    def _checked_labels(self, labels: Vector | None, count: int) -> Vector:
        if self.label_kind is None:
            if labels is not None:
                raise InputError(f"problem={self.name} takes no labels.")
            return np.zeros(count)
        if labels is None:
            raise InputError(f"problem={self.name} needs labels beside its features.")
        checked = finite_array("labels", labels, axes=1, squarable=True)
        if checked.size != count:
            raise InputError(f"There are {count} rows of features but {checked.size} labels.")
        if self.label_kind == "class" and not np.all(np.abs(checked) == 1):
            raise InputError(f"problem={self.name} needs labels of +1 and -1.")
        return checked

    @property
    def has_data(self) -> bool:
        return self._given is not None

    @property
    def _data(self) -> tuple[Rows, Vector]:
        return self._given or self.remembered(
            "data", lambda: self.generate(draws.generator(self.seed, "instance"))
        )

    @property
    def features(self) -> Rows:
        return self._data[0]

    @property
    def labels(self) -> Vector:
        return self._data[1]

    @property
    def own_dim(self) -> int | None:
        return int(self._given[0].shape[1]) if self._given else None

    def instance(self, setting: Setting) -> Problem:
        if not self.has_data:
            what = f"Generating {self.samples:,} rows of dimension {self.dim:,}"
            require_memory(1.2 * self.samples * self.dim, what, "Lower dim or problem.samples.")
        return super().instance(setting)

    def pointwise(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """Each row's loss and slope, at each point."""
        slopes = np.ascontiguousarray(real_array("x", points) @ self.features.T)
        losses = np.empty_like(slopes)
        self.loss_stage(slopes, self.labels, losses).run()
        return losses, slopes

    def score_unit(self) -> float:
        """The size of the scores. A solver works in this unit, as its tolerances are absolute."""
        return (math.sqrt(float(np.mean(self.labels**2))) or 1.0) if self.degree else 1.0

    def shares(self) -> Vector:
        """Each row's weight in f."""
        if self.row_weights is None:
            return np.full(self.samples, 1 / self.samples)
        return self.row_weights

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        losses, slopes = self.pointwise(x[None])
        shares = self.shares()
        return float(losses[0] @ shares), (slopes[0] * shares) @ self.features

    def values(self, points: Matrix) -> Vector:
        return self.pointwise(points)[0] @ self.shares()

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        lengths = norm.dual(self.features)
        bounds = lengths * np.where(lengths > 0, self.slope_bounds(), 0.0)
        return float(bounds.max() if per_row else bounds.mean())

    def smoothness(self, norm: Norm) -> float:
        if self.loss_curvature in (0, math.inf):
            return self.loss_curvature
        return self.loss_curvature * norm.curvature(self.features)

    def score_range(self) -> tuple[Vector, Vector]:
        """The least and the greatest <a, x> over the set, for each row a."""
        support = self.constraint.support
        return -by_blocks(lambda rows: support(-rows), self.features), support(self.features)

    def mean_over(self, steps: int) -> Problem:
        passes, extra = divmod(steps, self.samples)
        if extra == 0:
            return self
        mean = copy.copy(self)
        mean._remembered = {}
        if passes == 0:
            mean._given, mean.samples = (self.features[:extra], self.labels[:extra]), extra
        else:
            mean._given = self._data
            mean.row_weights = (passes + (np.arange(self.samples) < extra)) / steps
        return mean

    def oracle(self, probe: Probe) -> list[Stage]:
        if row_pass.pays(self.features):
            return row_pass.stages(self.features, self.labels, self.loss_stage, probe)
        return self._oracle_on(None, self.labels, probe)

    def stream(self, probe: Probe, steps: int) -> Stream:
        def losses_of(points: Matrix) -> Callable[[int], Vector]:
            so_far = np.pad(np.cumsum(self.pointwise(points)[0], axis=1), [(0, 0), (1, 0)])
            return lambda t: t // self.samples * so_far[:, -1] + so_far[:, t % self.samples]

        row, label = np.zeros(1, dtype=np.int64), np.zeros(1)
        pick = row_stages.next_row(self.labels, row, label)
        keeper = self.keeper(probe.point)
        return Stream([pick, *self._oracle_on(row, label, probe, keeper)], losses_of, keeper=keeper)

    def keeper(self, point: Matrix) -> Keeper | None:
        return None

    def sampled_oracle(self, probe: Probe, batch_size: int, seed: int) -> list[Stage]:
        """Stages that estimate f from random rows."""
        rows, labels = np.zeros(batch_size, dtype=np.int64), np.zeros(batch_size)
        pick = row_stages.random_rows(self.labels, draws.stream_key(seed, "rows"), rows, labels)
        return [pick, *self._oracle_on(rows, labels, probe)]

    def _oracle_on(
        self, rows: Indices | None, labels: Vector, probe: Probe, keeper: Keeper | None = None
    ) -> list[Stage]:
        scores, losses = np.empty((2, len(probe.point), labels.size))
        score, combine = row_stages.products(self.features, rows, probe, scores, losses)
        keeping = keeper.stages(rows, scores) if keeper and rows is not None else []
        return [score, *keeping, self.loss_stage(scores, labels, losses), combine]


class HasRowForm(ABC):
    @abstractmethod
    def as_rows(self) -> RowProblem:
        """f as a mean of losses over rows, the form that the reference solver takes."""


def row_count(problem: Problem) -> int:
    return problem.samples if isinstance(problem, RowProblem) else 0
