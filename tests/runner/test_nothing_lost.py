"""Kills, interrupts, dying workers, crowds, full disks and servers that go away."""

import os
import resource
import signal
import sys
from collections import Counter

import psutil
import pytest
from support import (
    QUICK,
    answers,
    figures,
    finish,
    free_port,
    have_ended,
    slow,
    strict_json,
    tracked_runs,
    wait_until,
)

# Runs with dim=9 wait until the test lets them go, so that it can strike in mid-sweep.
GATED = """
import os, time
import numpy as np

def loss(x):
    while x.size == 9 and not os.path.exists("go"):
        time.sleep(0.02)
    return np.abs(x - 0.1).sum(), np.sign(x - 0.1)
"""
FRAGILE = """
import os
import numpy as np

def loss(x):
    print("chatter")
    assert x.size != 3, "three"
    if x.min() < 1e-9:
        os._exit(7)
    return x[0], np.eye(x.size)[0]
"""
DEPENDENT = """
import numpy as np
from helper import k

c = np.loadtxt("c.txt")

def loss(x):
    return k * c * x.sum(), np.full(x.size, k * c)
"""
CUSTOM = ["problem=custom", "problem.function=f.py:loss", "problem.lipschitz=1", "steps=5"]
GRID = [*CUSTOM, "-m", "dim=2,9", "seed=range(10)", "report=false", "format=json"]


def assert_one_finished_run_each(client, results, points=20):
    runs = tracked_runs(client)
    finished = [run for run in runs if run.info.status == "FINISHED"]
    assert len({run.info.run_name for run in finished}) == len(finished) == points
    assert {run.info.run_id for run in finished} == {each["run_id"] for each in results}
    assert all(len(client.get_metric_history(run.info.run_id, "bound")) == 5 for run in finished)
    assert len(runs) == points
    assert [run.info.status for run in tracked_runs(client, "sweep")] == ["FINISHED"]


@pytest.mark.parametrize(
    "stop",
    [signal.SIGINT, *(pytest.param(s, marks=slow) for s in (signal.SIGKILL, signal.SIGTERM))],
)
def test_a_stopped_sweep_resumes(work, stop):
    work.write("f.py", GATED)
    process = work.start(*GRID)
    wait_until(lambda: work.count_in_store("FINISHED") >= 2)
    children = psutil.Process(process.pid).children(recursive=True)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # Ctrl-C hits the group.
    done = finish(process, -stop if stop == signal.SIGKILL else 130)
    wait_until(lambda: have_ended(children))
    assert stop == signal.SIGKILL or "resume=true" in done.stderr
    kept = {folder: (folder / "result.json").read_bytes() for folder in work.run_folders()}
    assert 2 <= len(kept) <= 10
    work.write("go", "")
    results = strict_json(work.run(*GRID, "resume=true").stdout)
    assert_one_finished_run_each(work.store(), results)
    assert all((folder / "result.json").read_bytes() == content for folder, content in kept.items())


def test_a_failing_run_and_a_dying_worker_do_not_stop_the_others(work):
    work.write("f.py", FRAGILE)
    done = work.run(*CUSTOM, "-m", "dim=2,3", "eta=0.1,100", "workers=1", "format=json", expect=1)
    results = strict_json(done.stdout)
    assert [each["status"] for each in results] == ["finished", "failed", "failed", "failed"]
    assert "died (exit code 7)" in results[1]["message"]
    assert "loss raised AssertionError('three') at step 1" in results[2]["message"]
    assert done.stderr.count("Failed:") == 3
    logged = work.store().get_run(results[1]["run_id"])
    assert (logged.info.status, logged.data.tags["mdrun.error"]) == (
        "FAILED",
        results[1]["message"],
    )


def test_changed_data_or_code_is_not_taken_for_done(work):
    work.write("f.py", DEPENDENT)
    work.write("helper.py", "k = 0.1"), work.write("c.txt", "1")

    def resumed():
        return work.results(*CUSTOM, "resume=true")[0]

    first = resumed()
    assert resumed()["dir"] == first["dir"]
    work.write("helper.py", "k = 0.2")
    assert resumed()["metrics"]["objective"] == pytest.approx(0.2)
    work.write("c.txt", "3")
    assert resumed()["metrics"]["objective"] == pytest.approx(0.6)
    for loss in (0.25, 0.75):
        work.write("t.csv", f"a\n{loss}\n{loss}\n")
        (result,) = work.results("problem=linear", "problem.data=t.csv", "resume=true")
        assert result["metrics"]["objective"] == pytest.approx(loss)


@slow
def test_six_commands_share_a_new_store(work):
    commands = [work.start("-m", f"seed={i}", "eta=0.1,1", "report=false") for i in range(6)]
    for process in commands:
        finish(process)
    assert Counter(run.info.status for run in tracked_runs(work.store())) == {"FINISHED": 12}


def test_figures_do_not_depend_on_workers_or_batches(work):
    grid = [
        "problem=logistic",
        "problem.samples=40",
        "dim=5",
        "-m",
        "mirror=entropy,pnorm",
        "eta=log:0.1:1:3",
    ]
    one, many = (work.results(*grid, f"workers={count}") for count in (1, 6))
    assert len({each["metrics"]["optimum"] for each in one + many}) == 1
    for first, second in zip(one, many, strict=True):
        assert figures(first) == pytest.approx(figures(second), rel=1e-9, abs=1e-13)


def test_a_disk_that_takes_no_more_is_reported_and_the_figures_are_printed(work):
    work.run("dim=5000", *QUICK, "output=compiled")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    grid = ["-m", "dim=5,5000", "workers=1", "format=json", *QUICK]
    done = work.run(*grid, preexec_fn=limit, expect=1)
    assert "Cannot write" in done.stderr
    small, large = strict_json(done.stdout)
    assert (len(work.run_folders()), large["dir"]) == (1, None)
    again = strict_json(work.run(*grid, "resume=true").stdout)
    assert (again[0]["dir"], figures(again[1])) == (small["dir"], figures(large))


@slow
def test_a_server_that_stops_in_mid_sweep(work):
    from mlflow import MlflowClient

    port, home = free_port(), work.write("server/x", "").parent

    def start_server():
        arguments = [
            "server",
            "--backend-store-uri",
            "sqlite:///db",
            "--port",
            port,
            "--workers",
            1,
        ]
        with (home / "log").open("a") as log:
            options = {"cwd": home, "stdout": log, "stderr": log}
            env = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
            server = work.start(
                *arguments, command=[sys.executable, "-m", "mlflow"], env=env, **options
            )
        wait_until(lambda: answers(port))
        return server

    server, client = start_server(), MlflowClient(f"http://127.0.0.1:{port}")
    grid = [*GRID, f"tracking.uri=http://me:s3cr3t@127.0.0.1:{port}"]
    work.write("f.py", GATED)
    process = work.start(*grid)
    wait_until(lambda: client.get_experiment_by_name("mdrun") and len(tracked_runs(client)) > 2)
    os.killpg(server.pid, signal.SIGKILL)
    server.wait()
    work.write("go", "")
    cut_off = finish(process, 1)
    assert "Cannot log to MLflow" in cut_off.stderr
    assert len(work.run_folders()) == 20
    start_server()
    resumed = work.run(*grid, "resume=true")
    assert "20 runs had finished before" in resumed.stderr
    assert_one_finished_run_each(client, strict_json(resumed.stdout))
    written = [path.read_bytes() for path in work.folder.rglob("*") if path.is_file()]
    printed = [cut_off.stdout, cut_off.stderr, resumed.stdout, resumed.stderr]
    assert not any(b"s3cr3t" in content for content in [*written, *map(str.encode, printed)])
