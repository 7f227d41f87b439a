"""What the losses for labels of ±1 share."""

import numpy as np

from mdrun.arrays import Matrix, Vector, inner
from mdrun.maths.constraints.base import sparse_weights
from mdrun.maths.problems.predictor import Predictor, Rival
from mdrun.maths.problems.table import LabelKind

_FLIPPED_LABELS = 0.1


class Classifier(Predictor):
    metric, online_metric = "accuracy", "accuracy_online"
    label_kind: LabelKind = "class"

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        model = sparse_weights(random, self.dim) * random.choice([-1.0, 1.0], self.dim)
        features = random.normal(size=(self.samples, self.dim))
        flipped = random.random(self.samples) < _FLIPPED_LABELS
        return features, np.where((features @ model > 0) != flipped, 1.0, -1.0)

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return np.asarray((predictions > 0) == (labels > 0), dtype=np.float64)

    def rivals(self) -> dict[str, Rival]:
        majority = inner(self.shares(), self.labels)
        return {"majority": lambda rows: np.full(rows.shape[0], majority)}
