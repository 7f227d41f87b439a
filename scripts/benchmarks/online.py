"""One online pass with the hinge loss, against scikit-learn and River."""

import statistics
import warnings
from typing import Any

import numpy as np
from river import linear_model, optim
from scipy.sparse import csr_matrix
from sklearn.linear_model import SGDClassifier

import mdrun
from benchmarks.timing import heading, medians, require_agreement, row, times

ETA, RIVER_ROWS = 0.01, 10_000


def labelled(rows: Any, random: np.random.Generator) -> np.ndarray:
    flipped = random.random(rows.shape[0]) < 0.1
    return np.where((rows @ random.normal(size=rows.shape[1]) > 0) != flipped, 1.0, -1.0)


def sparse_rows(width: int, random: np.random.Generator) -> csr_matrix:
    picks = [np.sort(random.choice(width, 75, replace=False)) for _ in range(20_000)]
    parts = random.normal(size=75 * 20_000), np.concatenate(picks), 75 * np.arange(20_001)
    return csr_matrix(parts, shape=(20_000, width))


def by_mdrun(rows: Any, labels: np.ndarray, constraint: mdrun.Constraint) -> mdrun.Result:
    options = {"mode": "online", "reference": "none", "checkpoints": 2}
    return mdrun.solve(mdrun.Hinge(rows, labels), constraint, mdrun.Euclidean(), eta=ETA, **options)


def by_sklearn(rows: Any, labels: np.ndarray) -> np.ndarray:
    options = {"fit_intercept": False, "shuffle": False, "max_iter": 1, "tol": None}
    model = SGDClassifier("hinge", penalty=None, learning_rate="constant", eta0=ETA, **options)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(rows, labels).coef_[0]


def by_river(rows: list[dict[int, float]], labels: np.ndarray) -> list[float]:
    model = linear_model.LogisticRegression(optim.SGD(ETA), optim.losses.Hinge(), intercept_lr=0)
    for features, label in zip(rows, (labels > 0).tolist(), strict=False):
        model.learn_one(features, label)
    return [weight for _, weight in sorted(model.weights.items())]


def compare(title: str, rows: Any, labels: np.ndarray, ball: mdrun.Constraint) -> float:
    loops = []
    calls = {
        "mdrun": lambda: loops.append(by_mdrun(rows, labels, ball).metrics["seconds"]),
        "sklearn": lambda: by_sklearn(rows, labels),
    }
    ours, theirs = (1e6 * took / len(labels) for took in medians(calls, repeats=15).values())
    loop = 1e6 * statistics.median(loops) / len(labels)
    row(title, ours, loop, "SGDClassifier", theirs, times(theirs / ours))
    return ours


def main() -> None:
    columns = ["rows", "mdrun", "its loop alone", "peer", "peer's time", "speed-up"]
    heading("Online hinge with the Euclidean map, in µs a row", columns)
    random, space = np.random.default_rng(0), mdrun.Unconstrained()
    labels = labelled(rows := random.normal(size=(200_000, 100)), random)
    require_agreement("dense", by_mdrun(rows, labels, space).solution, by_sklearn(rows, labels))
    ours = compare(title := "200,000 × 100, unconstrained", rows, labels, space)
    records = [dict(enumerate(each)) for each in rows[:RIVER_ROWS].tolist()]
    first = by_mdrun(rows[:RIVER_ROWS], labels[:RIVER_ROWS], space).solution
    require_agreement("River", first, by_river(records, labels))
    river = 1e6 * medians({"": lambda: by_river(records, labels)}, repeats=3)[""] / RIVER_ROWS
    row(title, ours, "", "River", river, times(river / ours))
    for width in (50_000, 500_000):
        labels = labelled(rows := sparse_rows(width, random), random)
        # scikit-learn does not project. So agree on a wide ball, and time one that binds.
        wide = by_mdrun(rows, labels, mdrun.L2Ball(1e6)).solution
        require_agreement("sparse", wide, by_sklearn(rows, labels))
        title = f"20,000 × {width:,}, 75 entries a row, `l2_ball`"
        compare(title, rows, labels, mdrun.L2Ball(1.0))
