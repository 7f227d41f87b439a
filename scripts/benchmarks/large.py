"""The reference optimum of large problems, and whole commands on files of ten times that size."""

import json
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

import mdrun
from benchmarks.logistic import correlated
from benchmarks.online import labelled, sparse_rows
from benchmarks.sweeps import MDRUN
from benchmarks.timing import heading, row

ROWS_A_BLOCK = 10_000


def references() -> None:
    heading("The reference optimum: its proven error, and seconds", ["rows", "loss", "error", "s"])
    random = np.random.default_rng(0)
    dense, sparse = correlated(16_000, 600), sparse_rows(50_000, random)
    tables = {
        "dense 16,000 × 600": dense,
        "sparse 20,000 × 50,000": (sparse, labelled(sparse, random)),
    }
    for title, (rows, labels) in tables.items():
        for loss in (mdrun.Logistic, mdrun.Squared, mdrun.Hinge, mdrun.L1):
            parts, began = (loss(rows, labels), mdrun.L1Ball(10), mdrun.Euclidean()), time.time()
            error = mdrun.solve(*parts, steps=1).metrics["optimum_error"]
            row(title, f"`{loss.__name__.lower()}`", f"{error:.0e}", time.time() - began)


def write_dense(folder: Path, count: int = 200_000, width: int = 1000) -> None:
    random = np.random.default_rng(0)
    whole = np.lib.format.open_memmap(
        folder / "dense.npy", "w+", shape=(count, width + 1), dtype=float
    )
    with open(folder / "dense.csv", "wb") as text:
        for first in range(0, count, ROWS_A_BLOCK):
            rows = random.normal(size=(ROWS_A_BLOCK, width + 1)).round(4)
            rows[:, -1] = random.logistic(size=len(rows)) < rows[:, :20].sum(axis=1)
            whole[first : first + len(rows)] = rows
            table = pa.table({f"f{j}": column for j, column in enumerate(rows.T.copy())})
            pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=not first))


def write_sparse(folder: Path, size: int = 1_000_000, each: int = 50) -> None:
    """One entry in each fiftieth of the columns."""
    random, band = np.random.default_rng(0), size // each
    model, line = random.normal(size=size + 1), "%d" + " %d:0.%03d" * each + "\n"
    with open(folder / "sparse.svm", "w") as text:
        for _ in range(size // ROWS_A_BLOCK):
            cells = np.empty((ROWS_A_BLOCK, 1 + 2 * each), dtype=np.int64)
            cells[:, 1::2] = (
                1 + band * np.arange(each) + random.integers(band, size=(ROWS_A_BLOCK, each))
            )
            cells[:, 2::2] = random.integers(1, 1000, size=(ROWS_A_BLOCK, each))
            cells[:, 0] = (model[cells[:, 1::2]] * cells[:, 2::2]).sum(axis=1) > 0
            text.writelines(line % tuple(one) for one in cells.tolist())


def measured(folder: Path, *arguments: str) -> tuple[dict[str, float], float, float]:
    """The last run's metrics, the seconds, and the peak MB of all the processes together."""
    began, peak = time.time(), 0
    keys = [
        "problem=logistic",
        "mirror=euclidean",
        "schedule=backtracking",
        "tol=1e-6",
        "format=json",
    ]
    with tempfile.TemporaryFile() as printed:
        command = psutil.Popen(
            [*MDRUN, *keys, *arguments], cwd=folder, stdout=printed, stderr=subprocess.DEVNULL
        )
        while command.poll() is None:
            with suppress(psutil.Error):
                family = [command, *command.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            time.sleep(0.2)
        printed.seek(0)
        return json.load(printed)[-1]["metrics"], time.time() - began, peak / 1e6


def main() -> None:
    columns = ["file", "data, MB", "runs", "s", "peak MB", "`gap_certified`", "`optimum_error`"]
    heading("`logistic` with `backtracking` to `tol=1e-6`, as a whole command", columns)
    ball, two = "constraint.radius=10", ["-m", "eta=1,10"]
    with tempfile.TemporaryDirectory() as scratch:
        write_dense(folder := Path(scratch))
        write_sparse(folder)
        for file, megabytes, keys in [
            ("dense.npy", 1600, [ball, *two]),
            ("dense.csv", 1600, [ball]),
            ("sparse.svm", 600, ["constraint=l2_ball", "constraint.radius=100", *two]),
        ]:
            metrics, seconds, peak = measured(folder, f"problem.data={file}", *keys)
            errors = (f"{metrics[name]:.0e}" for name in ("gap_certified", "optimum_error"))
            row(f"`{file}`", f"{megabytes:,}", 1 + ("-m" in keys), seconds, peak, *errors)
