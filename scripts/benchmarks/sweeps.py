"""Whole commands: a sweep against a stock script, and start-up."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil

from benchmarks.timing import heading, medians, require_agreement, row, verdict
from mdrun.conf_files import CONF

RUNS = 200
MDRUN = [sys.executable, "-m", "mdrun"]
OPEN_STORE = (
    "import mlflow; mlflow.MlflowClient('sqlite:///outputs/mlflow.db').search_experiments()"
)


def timed(command: list[str], folder: str, watch: bool = False, **env: str) -> tuple[float, float]:
    """Seconds, and if watched the peak MB of the whole process tree. Output goes to `out`."""
    env = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true", "STOCK_CONF": str(CONF)} | env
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
    times = []
    for name, more in [("mdrun", []), ("without tracking", ["tracking.enabled=false"])]:
        seconds, peak, ours = sweep(RUNS, *more)
        require_agreement("the stock script", ours, gaps)
        row(name, RUNS, seconds, 1000 * seconds / RUNS, peak)
        times.append(seconds)
    print(f"\nAgainst the stock script: {verdict(stock / times[0], 3)}.")


def start_up() -> None:
    heading("Start-up, in seconds", ["command", "median of 3"])
    three = ["-m", "eta=0.01,0.1,1", "tracking.enabled=false"]
    grid = ["-m", "eta=log:1e-3:10:25", "dim=log:10:1000:20", "tracking.enabled=false"]
    commands = {
        "`mdrun --help`": [*MDRUN, "--help"],
        "importing MLflow and opening its store": [sys.executable, "-c", OPEN_STORE],
        "`mdrun`": MDRUN,
        "`mdrun` with nothing compiled": MDRUN,
        "3 runs, untracked": [*MDRUN, *three],
        "3 runs, untracked, `report=false`": [*MDRUN, *three, "report=false"],
        "500 runs over two keys, untracked": [*MDRUN, *grid],
    }
    with tempfile.TemporaryDirectory() as folder:
        timed(MDRUN, folder)

        def start(name: str) -> None:
            empty = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if "compiled" in name else {}
            timed(commands[name], folder, False, **empty)

        for name, took in medians({name: partial(start, name) for name in commands}, 3).items():
            row(name, took)
