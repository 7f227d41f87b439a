"""Runs the real command in a folder of its own, and reads what it leaves."""

import contextlib
import csv
import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import forked
import psutil
import pytest

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mdrun"]
QUICK = ["tracking.enabled=false", "report=false"]
slow = pytest.mark.skipif(
    not os.environ.get("MDRUN_TEST_EVERYTHING"), reason="Slow. MDRUN_TEST_EVERYTHING=1 runs it."
)


class Workplace:
    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def start(self, *arguments, command=COMMAND, env=None, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder}
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            env=os.environ | (env or {}),
            encoding="utf-8",
            start_new_session=True,
            **(pipes | options),
        )
        self._started.append(process)
        return process

    def run(self, *arguments, expect=0, **options):
        if options or any(str(each).startswith("hydra/") for each in arguments):
            return finish(self.start(*arguments, **options), expect)
        return _as_expected(forked.run(self.folder, list(map(str, arguments))), expect)

    def results(self, *arguments, expect=0, tracked=False, **options):
        done = self.run(
            *arguments, "format=json", *([] if tracked else QUICK), expect=expect, **options
        )
        return strict_json(done.stdout)

    def store(self, output="outputs"):
        from mlflow import MlflowClient

        return MlflowClient(f"sqlite:///{self.folder}/{output}/mlflow.db")

    def count_in_store(self, status):
        """Cheap enough to poll while a command writes."""
        with contextlib.suppress(sqlite3.Error):
            uri = f"file:{self.folder}/outputs/mlflow.db?mode=ro"
            with contextlib.closing(sqlite3.connect(uri, uri=True)) as db:
                query = "select count(*) from runs where status = ?"
                return db.execute(query, [status]).fetchone()[0]
        return 0

    def run_folders(self):
        return sorted(path.parent for path in self.folder.glob("outputs/runs/*/[0-9]*/result.json"))

    def stop_processes(self):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.communicate()


def finish(process, expect=0):
    out, err = process.communicate(timeout=240)
    done = subprocess.CompletedProcess(process.args, process.returncode, out, err)
    return _as_expected(done, expect)


def _as_expected(done, code):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def tracked_runs(client, kind="run", experiment="mdrun"):
    found = client.get_experiment_by_name(experiment)
    return client.search_runs([found.experiment_id], f"tags.`mdrun.kind` = '{kind}'")


def figures(result):
    return {name: value for name, value in result["metrics"].items() if name != "seconds"}


def as_logged(result):
    """MLflow's latest values: the metrics, and the end of the curve of the seconds."""
    return result["metrics"] | {"elapsed": result["metrics"]["seconds"]}


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition, patience=120):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def require(plugin):
    if os.environ.get("MDRUN_TEST_EVERYTHING"):
        __import__(f"hydra_plugins.{plugin}")
    pytest.importorskip(f"hydra_plugins.{plugin}", reason=f"{plugin} is not installed")


def holds_no(secret, folder):
    return not any(secret in path.read_bytes() for path in folder.rglob("*") if path.is_file())
