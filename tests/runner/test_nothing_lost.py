"""Kills, interrupts, dying workers, crowds, full disks and servers that go away."""

import os
import resource
import signal
import time
from collections import Counter
from random import Random

import numpy as np
import psutil
import pytest
from support import (
    QUICK,
    as_logged,
    figures,
    finish,
    free_port,
    have_ended,
    holds_no,
    read_csv,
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


@slow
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


@slow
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


@slow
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
def test_resume_repeats_the_runs_whose_files_are_damaged(work):
    grid = ["dim=5", "steps=5", "-m", "seed=range(6)", "report=false"]
    first = work.results(*grid, tracked=True)
    solution, history, zeroed, result, lost, _ = work.run_folders()
    (solution / "solution.csv").write_bytes(b"")
    (history / "history.csv").write_bytes((history / "history.csv").read_bytes()[:-9])
    (zeroed / "solution.csv").write_bytes(bytes((zeroed / "solution.csv").stat().st_size))
    (result / "result.json").write_bytes(b"")
    (lost / "config.yaml").unlink()
    done = work.run(*grid, "resume=true", "format=json")
    assert "Repeated 5 runs" in done.stderr
    again = strict_json(done.stdout)
    assert list(map(figures, again)) == list(map(figures, first))
    assert all(len(read_csv(folder / "solution.csv")) == 5 for folder in work.run_folders())
    assert_one_finished_run_each(work.store(), again, points=6)


@slow
def test_a_server_that_restarts_for_a_minute_is_ridden_out(work, server):
    work.write("f.py", GATED)
    server.answers_to_lose = 3
    process = work.start(*GRID, f"tracking.uri=http://me:s3cr3t@{server.address}")
    client = server.client
    wait_until(lambda: client.get_experiment_by_name("mdrun") and len(tracked_runs(client)) > 2)
    server.state = "gone"
    work.write("go", "")
    wait_until(lambda: len(work.run_folders()) == 20 and server.refused)
    server.state = 503
    time.sleep(60)
    server.state = "up"
    done = finish(process)
    assert_one_finished_run_each(client, strict_json(done.stdout))
    assert holds_no(b"s3cr3t", work.folder)
    assert "s3cr3t" not in done.stdout + done.stderr


@slow
def test_mlflows_own_retry_settings_are_honoured(work, server):
    work.write("f.py", GATED), work.write("go", "")
    grid, server.state = [*GRID, f"tracking.uri=http://me:s3cr3t@{server.address}"], 503
    few = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0"}
    cut_off = work.run(*grid, env=few, expect=1)
    assert "Cannot log to MLflow" in cut_off.stderr
    assert "s3cr3t" not in cut_off.stderr
    assert (server.refused, len(work.run_folders())) == (3, 20)
    server.state = "up"
    resumed = work.run(*grid, "resume=true", env=few)
    assert "20 runs had finished before" in resumed.stderr
    assert_one_finished_run_each(server.client, strict_json(resumed.stdout))


@slow
def test_an_address_that_never_answers_is_not_waited_for(work):
    done = work.run("report=false", f"tracking.uri=http://127.0.0.1:{free_port()}", expect=1)
    assert "Connection refused" in done.stderr
    assert len(work.run_folders()) == 1


# Each run waits for its turn, and the process of a doomed one dies.
PACED = """
import os, time
import numpy as np

def loss(x):
    while not os.path.exists(f"go{x.size}"):
        time.sleep(0.02)
    if os.path.exists(f"doomed{x.size}"):
        os.kill(os.getpid(), 9)
    return np.abs(x - 0.1).sum(), np.sign(x - 0.1)
"""


@slow
@pytest.mark.parametrize("seed", range(3))
def test_after_any_mix_of_faults_resume_leaves_one_whole_run_for_each_point(work, server, seed):
    random, dims = Random(seed), range(2, 14)
    work.write("f.py", PACED)
    grid = [*CUSTOM, "-m", "dim=range(2,14)", "report=false", "format=json", "resume=true"]
    grid += [f"tracking.uri=http://{server.address}"]
    faults = ["dead worker", "killed command", "emptied file", "outage"]
    faults = random.sample(faults, 4) + random.choices(faults, k=2)
    process = work.start(*grid)
    for fault, turn in zip(faults, zip(dims[::2], dims[1::2], strict=True), strict=True):
        if fault == "dead worker":
            work.write(f"doomed{random.choice(turn)}", "")
        server.state = random.choice([503, "gone"]) if fault == "outage" else "up"
        for dim in turn:
            work.write(f"go{dim}", "")
        wait_until(lambda turn=turn: len(work.run_folders()) >= turn[1] - 1)
        time.sleep(random.random())  # So that the uploads are at any stage.
        if fault == "emptied file":
            random.choice(sorted(random.choice(work.run_folders()).iterdir())).write_bytes(b"")
        if fault == "killed command":
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
            process = work.start(*grid)
    server.state = "up"
    process.communicate(timeout=240)
    for doomed in work.folder.glob("doomed*"):
        doomed.unlink()
    results = strict_json(work.run(*grid).stdout)

    (summary,) = work.folder.glob("outputs/runs/*/summary.csv")
    assert_one_finished_run_each(server.client, results, points=12)
    for dim, folder, row, result in zip(
        dims, work.run_folders(), read_csv(summary), results, strict=True
    ):
        logged = server.client.get_run(result["run_id"])
        assert (row["dim"], logged.data.params["dim"]) == (str(dim), str(dim))
        assert len(read_csv(folder / "solution.csv")) == dim
        last = read_csv(folder / "history.csv")[-1]
        assert float(last["objective"]) == float(row["objective"])
        assert logged.data.metrics == as_logged(result)
        (stored,) = work.folder.glob(f"server/mlartifacts/*/{result['run_id']}/artifacts")
        assert all(
            file.read_bytes() == (stored / file.name).read_bytes() for file in folder.iterdir()
        )


@slow
def test_a_large_instances_optimum_is_kept_until_its_data_changes(work):
    def run(seed, *keys):
        if seed is not None:
            np.save(work.folder / "a.npy", np.random.default_rng(seed).normal(size=(5000, 41)))
        (result,) = work.results("problem=squared", "problem.data=a.npy", "steps=5", *keys)
        return result["metrics"]["optimum"], result["metrics"]["optimum_error"]

    optimum, _ = run(0)
    (file,) = work.folder.glob("outputs/references/*.npz")
    np.savez(file, **(dict(np.load(file)) | {"error": 0.125}))
    assert run(None, "mirror=euclidean") == (optimum, 0.125)
    file.write_bytes(file.read_bytes()[:200])
    assert run(None) == pytest.approx((optimum, 0), abs=1e-10)
    assert run(1)[0] != optimum
