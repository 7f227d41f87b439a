"""What the losses for labels of ±1 share."""

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.constraints.base import sparse_weights
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.rows import RowProblem
from mdrun.maths.problems.table import LabelKind

_FLIPPED_LABELS = 0.1


class Classifier(RowProblem, Scored):
    label_kind: LabelKind = "class"

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        model = sparse_weights(random, self.dim) * random.choice([-1.0, 1.0], self.dim)
        features = random.normal(size=(self.samples, self.dim))
        flipped = random.random(self.samples) < _FLIPPED_LABELS
        return features, np.where((features @ model > 0) != flipped, 1.0, -1.0)

    def scores(self, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        return {"accuracy": float(np.mean((self.features @ solution > 0) == (self.labels > 0)))}
