"""The data sets that ship inside scikit-learn. Nothing is downloaded."""

import hashlib

import numpy as np

from mdrun.data.source import BUNDLED
from mdrun.data.table import Table, numeric_columns
from mdrun.support import checks

_NAMES = ("breast_cancer", "diabetes", "digits", "iris", "wine")


def read_bundled(name: str) -> Table:
    checks.one_of("problem.data", name, [BUNDLED + each for each in _NAMES])
    from sklearn import datasets

    bunch = getattr(datasets, f"load_{name.removeprefix(BUNDLED)}")()
    matrix = np.column_stack([bunch.data, bunch.target])
    columns = numeric_columns([*bunch.feature_names, "target"], matrix)
    columns[-1].class_names = {
        float(value): str(word) for value, word in enumerate(bunch.get("target_names", []))
    }
    return Table(name, columns, digest=hashlib.sha256(matrix.tobytes()).hexdigest())
