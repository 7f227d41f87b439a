"""Reading a CSV file, against pandas."""

import multiprocessing
import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import heading, medians, require_agreement, row


def load(path: Path) -> np.ndarray:
    from mdrun.data import reading
    from mdrun.data.dataset import load_dataset
    from mdrun.data.source import Source

    reading._kept.clear()
    return load_dataset(Source(str(path)), "class").features


def peak_megabytes(path: Path, warm_up: Path) -> float:
    load(warm_up)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    load(path)
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def write_csv(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(rows, 50)).round(6)).add_prefix("f")
    frame.assign(label=random.choice(["yes", "no"], rows)).to_csv(path, index=False)


def compare(path: Path, extra_megabytes: float) -> None:
    require_agreement("pandas", load(path), pd.read_csv(path).iloc[:, :-1], 1e-15)
    calls = {"mdrun": lambda: load(path), "pandas": lambda: pd.read_csv(path)}
    ours, theirs = medians(calls, repeats=3).values()
    row(path.stat().st_size / 1e6, ours, theirs, ours / theirs, extra_megabytes)


def main() -> None:
    heading(
        "A CSV file of 51 columns",
        ["MB", "mdrun, s", "`pandas.read_csv`, s", "ratio", "mdrun's extra MB"],
    )
    pool = multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        write_csv(tiny := Path(folder, "tiny.csv"), 100)
        for rows in (43_000, 430_000):
            write_csv(path := Path(folder, "table.csv"), rows)
            compare(path, pool.apply(peak_megabytes, (path, tiny)))
