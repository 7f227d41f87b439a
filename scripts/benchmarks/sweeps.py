"""Whole commands: a sweep against a stock script, and start-up."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import psutil

from benchmarks.timing import heading, require_agreement, row, times
from mdrun.support.conf_files import CONF

RUNS, MANY_RUNS = 200, 1000
MDRUN = [sys.executable, "-m", "mdrun"]
OPEN_STORE = (
    "import mlflow; mlflow.MlflowClient('sqlite:///outputs/mlflow.db').search_experiments()"
)


def timed(command: list[str], folder: str, watch: bool = False) -> tuple[float, float]:
    """Seconds, and if watched the peak MB of the whole process tree. Output goes to `out`."""
    env = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true", "STOCK_CONF": str(CONF)}
    with open(Path(folder, "out"), "w") as out, open(Path(folder, "err"), "w") as err:
        began, peak = time.perf_counter(), 0.0
        process = psutil.Popen(command, cwd=folder, env=env, stdout=out, stderr=err)
        while watch and process.poll() is None:
            with contextlib.suppress(psutil.Error):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in tree) / 2**20)
            with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.5)
        if process.wait():
            raise SystemExit(Path(folder, "err").read_text())
        return time.perf_counter() - began, peak


def sweep(runs: int, *more: str) -> tuple[float, float, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        command = [*MDRUN, "-m", f"seed=range({runs})", "format=json", *more]
        seconds, peak = timed(command, folder, watch=True)
        results = json.loads(Path(folder, "out").read_text())
    return seconds, peak, [each["metrics"]["gap"] for each in results]


def main() -> None:
    sweep(1)  # Compiles.
    heading(
        "`-m 'seed=range(N)'`, whole process, on a new store",
        ["what", "N", "s", "ms a run", "peak MB"],
    )
    with tempfile.TemporaryDirectory() as folder:
        script = [sys.executable, str(Path(__file__).with_name("stock_sweep.py"))]
        with tempfile.TemporaryDirectory() as warm_up:
            timed(script, warm_up)
        stock, peak = timed([*script, "-m", f"seed=range({RUNS})"], folder, watch=True)
        gaps = [json.loads(line) for line in Path(folder, "gaps.jsonl").read_text().splitlines()]
    row("the stock script", RUNS, stock, 1000 * stock / RUNS, peak)
    taken = []
    for name, more in [("mdrun", []), ("without tracking", ["tracking.enabled=false"])]:
        seconds, peak, ours = sweep(RUNS, *more)
        require_agreement("the stock script", ours, gaps)
        row(name, RUNS, seconds, 1000 * seconds / RUNS, peak)
        taken.append(seconds)
    print(f"\nAgainst the stock script: {times(stock / taken[0])}.")


def until_output(command: list[str], folder: str, **env: str) -> tuple[float, float]:
    """Seconds until the first line of standard output, and until the end."""
    env = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true"} | env
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=env, **pipes) as process:
        process.stdout.readline()
        first = time.perf_counter() - began
        process.stdout.read()
    if process.returncode:
        raise SystemExit(f"{command} has failed.")
    return first, time.perf_counter() - began


def start_up() -> None:
    heading("Start-up, in seconds", ["command", "until its table shows", "until it ends"])
    headline = [*MDRUN, "problem=l1", "mirror=entropy", "-m", "eta=0.01,0.1,1"]
    bare = ["tracking.enabled=false", "report=false"]
    commands = {
        "importing Numba, Hydra and NumPy": [sys.executable, "-c", "import numba, hydra, numpy"],
        "importing MLflow and opening its store": [sys.executable, "-c", OPEN_STORE],
        "`mdrun`": MDRUN,
        "`mdrun` with nothing compiled": MDRUN,
        "the README's sweep of 3 runs": headline,
        "the same without tracking or a report": [*headline, *bare],
        f"{MANY_RUNS:,} seeds, likewise": [*MDRUN, "-m", f"seed=range({MANY_RUNS})", *bare],
    }
    taken: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        timed(headline, folder)
        for _, name in product(range(5), commands):
            empty = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if "compiled" in name else {}
            taken[name].append(until_output(commands[name], folder, **empty))
    for name, each in taken.items():
        first, whole = map(statistics.median, zip(*each, strict=True))
        row(name, "" if name.startswith("importing") else first, whole)
