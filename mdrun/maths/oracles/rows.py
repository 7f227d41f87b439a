"""Problems of the form f(x) = mean over rows a of loss(<a, x>, y)."""

import copy
import math
from collections.abc import Callable
from typing import Unpack

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.base import sparse_weights
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import Alarm, Stage
from mdrun.maths.norms import LpNorm, Norm
from mdrun.maths.oracles import row_pass, row_stages
from mdrun.maths.oracles.absences import Absences, filled, mixed
from mdrun.maths.oracles.base import Oracle, Stream
from mdrun.maths.oracles.loss import Loss
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.table import Reading, checked_table
from mdrun.maths.scoring.observer import Observer, Scorer
from mdrun.maths.scoring.predictions import Regression
from mdrun.support import checks
from mdrun.support.arrays import (
    Indices,
    Matrix,
    Rows,
    Vector,
    by_blocks,
    dense,
    finite_array,
    real_array,
)
from mdrun.support.machine import require_memory

_FLIPPED_LABELS = 0.1


class RowKeys(Keys, total=False):
    samples: int
    free_intercept: bool


class RowProblem(Oracle):
    """A loss on the rows of `features`, or on `samples` generated rows.

    `free_intercept` says that the last column is all ones, and that no penalty applies to it.
    """

    loss: Loss
    reading: Reading = Reading("real")
    scorer: Scorer = Regression()
    row_weights: Vector | None = None  # Set where an online run sees some rows more often.

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        samples: int = 1000,
        free_intercept: bool = False,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(**common)
        self.data, self.samples = checked_table(features), checks.whole("problem.samples", samples)
        self.floor, self.is_smooth, self._given = self.loss.floor, self.loss.is_smooth, None
        if (rows := self.data) is not None:
            self._given = rows, self._checked_labels(labels, rows.shape[0])
            self.samples = rows.shape[0]
        elif labels is not None:
            raise InputError("Labels were given without features. Give both.")
        self.free_intercept = checks.flag("free_intercept", free_intercept)
        if free_intercept and (rows is None or np.any(dense(rows[:, [-1]]) != 1)):
            raise InputError("free_intercept needs features whose last column is all ones.")

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        """Features and labels, `samples` rows by `dim` columns: a sparse model plus noise."""
        model = sparse_weights(random, self.dim)
        if self.reading.labels == "class":
            model *= random.choice([-1.0, 1.0], self.dim)
        features = random.normal(size=(self.samples, self.dim))
        if self.reading.labels != "class":
            return features, features @ model + 0.1 * random.normal(size=self.samples)
        flipped = random.random(self.samples) < _FLIPPED_LABELS
        return features, np.where((features @ model > 0) != flipped, 1.0, -1.0)

    @property
    def has_kinks(self) -> bool:
        return self.is_smooth is False

    def as_rows(self) -> "RowProblem":
        return self

    def check_attained(self, by: Vector | None = None) -> None:
        """Raise MismatchError if f has no minimiser on the set. `by` tests one direction only."""

    def _checked_labels(self, labels: Vector | None, count: int) -> Vector:
        if self.reading.labels is None:
            if labels is not None:
                raise InputError(f"problem={self.name} takes no labels.")
            return np.zeros(count)
        if labels is None:
            raise InputError(f"problem={self.name} needs labels beside its features.")
        checked = finite_array("labels", labels, axes=1, squarable=True)
        if checked.size != count:
            raise InputError(f"There are {count} rows of features but {checked.size} labels.")
        if self.reading.labels == "class" and not np.all(np.abs(checked) == 1):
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

    def instance(self) -> Oracle:
        if self.free_intercept and not is_whole_space(self.constraint):
            raise MismatchError(
                "problem.intercept=free needs constraint=unconstrained, with mirror=euclidean. "
                "On another set, use problem.intercept=true."
            )
        if not self.has_data:
            what = f"Generating {self.samples:,} rows of dimension {self.dim:,}"
            require_memory(1.2 * self.samples * self.dim, what, "Lower dim or problem.samples.")
        return super().instance()

    def take_absences(self, absences: Absences) -> None:
        """Whatever the rows hold for the absent is replaced."""
        self.absences, self.data = absences, filled(self.features, absences.present)
        self._given = self.data, self.labels
        if not absences.present.all():
            self.warnings += (
                "In the baselines, equal weights on those present stand in for an absent column.",
            )

    def scores_at(self, x: Vector) -> Vector:
        """<a, x> for each row a, or the mix of those who are present in it."""
        if self.absences is None:
            return row_stages.scores_at(self.features, x)
        return mixed(self.features, self.absences.present[: self.samples], x)

    def pointwise(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """Each row's loss and slope, at each point."""
        if self.absences is None:
            slopes = np.ascontiguousarray(real_array("x", points) @ self.features.T)
        else:
            slopes = np.array([self.scores_at(x) for x in points])
        losses = np.empty_like(slopes)
        self.loss.stage(slopes, self.labels, losses).run()
        return losses, slopes

    def score_unit(self) -> float:
        """The size of the scores. A solver works in this unit, as its tolerances are absolute."""
        return (math.sqrt(float(np.mean(self.labels**2))) or 1.0) if self.loss.degree else 1.0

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
        if self.absences and norm != LpNorm(1):  # A gap may be filled with any value in its range.
            return self.gradient_bound(LpNorm(1), per_row) * norm.dual_of_signs(self.dim)
        lengths = norm.dual(self.features)
        bounds = lengths * np.where(
            lengths > 0, self.loss.steepest(self.labels, self.score_range), 0.0
        )
        return float(bounds.max() if per_row else bounds.mean())

    def smoothness(self, norm: Norm) -> float:
        if self.absences:  # The mix jumps where those present have no weight.
            return math.inf
        if self.loss.curvature in (0, math.inf):
            return self.loss.curvature
        return self.loss.curvature * norm.curvature(self.features)

    def score_range(self) -> tuple[Vector, Vector]:
        """The least and the greatest <a, x> over the set, for each row a."""
        support = self.constraint.support
        return -by_blocks(lambda rows: support(-rows), self.features), support(self.features)

    def with_features(self, features: Rows) -> "RowProblem":
        """The same loss and labels, on other columns."""
        other = copy.copy(self)
        other._given, other._remembered, other.dim = (features, self.labels), {}, features.shape[1]
        return other

    def mean_over(self, steps: int) -> Oracle:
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

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        if row_pass.pays(self.features):
            return row_pass.stages(self.features, self.labels, self.loss.in_run(probe), probe)
        return self._oracle_on(None, self.labels, probe)

    def stream(self, probe: Probe, steps: int) -> Stream:
        def losses_of(points: Matrix) -> Callable[[int], Vector]:
            so_far = np.pad(np.cumsum(self.pointwise(points)[0], axis=1), [(0, 0), (1, 0)])
            return lambda t: t // self.samples * so_far[:, -1] + so_far[:, t % self.samples]

        row, label = np.zeros(1, dtype=np.int64), np.zeros(1)
        pick = row_stages.next_row(self.labels, row, label)
        observer = self.scorer.observer(self, probe.point)
        return Stream(
            [pick, *self._oracle_on(row, label, probe, observer)], losses_of, None, observer
        )

    def sampled_oracle(self, probe: Probe, batch_size: int, seed: int) -> list[Stage]:
        """Stages that estimate f from random rows."""
        rows, labels = np.zeros(batch_size, dtype=np.int64), np.zeros(batch_size)
        pick = row_stages.random_rows(self.labels, draws.stream_key(seed, "rows"), rows, labels)
        return [pick, *self._oracle_on(rows, labels, probe)]

    def oracle_on_rows(self, rows: Indices, probe: Probe) -> list[Stage]:
        """Stages for the mean over the rows that `rows` holds at the time."""

        def no_such_row() -> InputError:
            wrong = rows[(rows < 0) | (rows >= self.samples)][0]
            return InputError(f"There is no row {wrong}. They run from 0 to {self.samples - 1}.")

        labels = np.zeros(rows.size)
        pick = Alarm(row_stages.listed_rows(self.labels, rows, labels), no_such_row)
        return [pick, *self._oracle_on(rows, labels, probe)]

    def _oracle_on(
        self, rows: Indices | None, labels: Vector, probe: Probe, observer: Observer | None = None
    ) -> list[Stage]:
        scores, losses = np.empty((2, len(probe.point), labels.size))
        score, combine = row_stages.products(self.features, rows, probe, scores, losses)
        watching = observer.stages(rows, scores) if observer and rows is not None else []
        return [score, *watching, self.loss.in_run(probe)(scores, labels, losses), combine]
