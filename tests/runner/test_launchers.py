"""Hydra's other launchers and sweepers. Each is an extra, and is skipped without it."""

import os
import sqlite3
from contextlib import closing

import pytest
from support import as_logged, figures, holds_no, read_csv, require, slow, tracked_runs

from mdrun.results.folders import load_run
from mdrun.runner.launcher import packed

GRID = [
    "problem=hinge",
    "problem.samples=30",
    "dim=4",
    "-m",
    "mirror=entropy,tsallis,euclidean",
    "eta=0.1,1",
    "reference=none",
    "report=false",
]
LAUNCHERS = {
    "joblib": ("joblib", ["hydra.launcher.n_jobs=2"]),
    "submitit_local": ("submitit", []),
    "ray": (
        "ray",
        [
            "+hydra.launcher.ray.init={include_dashboard:false,num_cpus:1}",
            "hydra.launcher.ray.init.address=local",
        ],
    ),
}


@pytest.mark.parametrize("launcher", LAUNCHERS)
@slow
def test_a_grid_gives_the_same_figures_on_every_launcher(work, launcher):
    extra, keys = LAUNCHERS[launcher]
    require(f"hydra_{extra}_launcher")
    local = work.results(*GRID, "output=local")
    results = work.results(
        *GRID, f"hydra/launcher={launcher}", *keys, "+api_token=s3cr3t", tracked=True
    )
    assert [each["status"] for each in results] == 2 * ["finished"] + 2 * ["skipped"] + 2 * [
        "finished"
    ]
    for ours, theirs in zip(local, results, strict=True):
        assert figures(theirs) == pytest.approx(figures(ours), rel=1e-9)
    logged = {run.info.run_id: run.data.metrics for run in tracked_runs(work.store())}
    assert logged == {each["run_id"]: as_logged(each) for each in results if each["metrics"]}
    assert sorted(os.listdir(work.folder)) == ["local", "outputs"]
    assert holds_no(b"s3cr3t", work.folder)


# At dim=3 the run's process dies. At dim=4 the launcher's whole job does, as by scancel.
DEADLY = """
import os, signal, time
import numpy as np, psutil

def loss(x):
    if x.size in (3, 4) and not os.path.exists("mended"):
        job = psutil.Process(os.getppid()).ppid()  # The keeper stands in between.
        os.kill(os.getpid() if x.size == 3 else job, signal.SIGKILL)
        time.sleep(60)
    return x[0], np.eye(x.size)[0]
"""


@slow
@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_job_that_dies_fails_alone(work, launcher):
    extra, keys = LAUNCHERS[launcher]
    require(f"hydra_{extra}_launcher")
    work.write("f.py", DEADLY)
    keys = [*keys, "+hydra.launcher.ray.remote.max_retries=0"] if launcher == "ray" else keys
    grid = ["problem=custom", "problem.function=f.py:loss", "problem.lipschitz=1", "report=false"]
    grid += ["-m", "dim=4,3,2,5", "workers=1"]
    results = work.results(*grid, f"hydra/launcher={launcher}", *keys, tracked=True, expect=1)
    statuses = ["failed", "failed", "finished", "finished"]
    assert [each["status"] for each in results] == statuses
    assert "job ended without" in results[0]["message"]
    assert "died (signal SIGKILL)" in results[1]["message"]
    (summary,) = work.folder.glob("outputs/runs/*/summary.csv")
    assert [row["status"] for row in read_csv(summary)] == statuses
    assert [load_run(folder).status for folder in work.run_folders()] == statuses
    assert [work.store().get_run(r["run_id"]).info.status.lower() for r in results] == statuses
    work.write("mended", "")
    work.results(*grid, "resume=true", tracked=True)
    assert [run.info.status for run in tracked_runs(work.store())] == ["FINISHED"] * 4


@slow
def test_a_slurm_array_stays_within_the_default_limit(work):
    """This sbatch keeps the script that submitit hands it, and then refuses."""
    require("hydra_submitit_launcher")
    for name in ("sbatch", "srun"):
        work.write(f"bin/{name}", '#!/bin/sh\ncp "$1" script\necho full >&2\nexit 1\n').chmod(0o755)
    path = {"PATH": f"{work.folder}/bin:{os.environ['PATH']}"}
    grid = ["dim=2", "-m", "hydra/launcher=submitit_slurm", "seed=range(1003)"]
    results = work.results(*grid, env=path, expect=1)
    assert "--array=0-999%" in (work.folder / "script").read_text()
    assert len(results) == 1003
    assert all("full" in each["message"] for each in results)


@pytest.mark.parametrize("batches", [1, 1000, 1001, 2500])
def test_packed_jobs_hold_each_batch_once(batches):
    jobs = packed(range(batches), 1000)
    assert [batch for job in jobs for batch in job] == list(range(batches))
    assert len(jobs) == min(batches, 1000)
    assert max(map(len, jobs)) - min(map(len, jobs)) <= 1


def test_a_search_mixes_choices_with_different_keys(work):
    require("hydra_optuna_sweeper")
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=6", "hydra.sweeper.sampler.seed=0"]
    keys = ["dim=5", "mirror=choice(entropy,pnorm)", "mirror.p=interval(1.1,2)"]
    params = [each["params"] for each in work.results("-m", *search, *keys)]
    has_p = {(each["mirror"], "mirror.p" in each) for each in params}
    assert has_p == {("entropy", False), ("pnorm", True)}


def test_optuna_minimises_the_gap(work):
    require("hydra_optuna_sweeper")
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=24", "hydra.sweeper.sampler.seed=0"]
    results = work.results("-m", *search, "eta=tag(log,interval(1e-5,100))")
    gaps = [each["metrics"]["gap"] for each in results]
    assert min(gaps) < work.results()[0]["metrics"]["gap"]  # That of the theorem's step.
    (summary,) = work.folder.glob("outputs/runs/*/optimization_results.yaml")
    assert f"best_value: {min(gaps)}" in summary.read_text()


@slow
def test_optuna_goes_on_with_a_stored_study(work):
    require("hydra_optuna_sweeper")
    search = ["-m", "hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", "eta=interval(0.01,1)"]
    stored = ["hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=mine"]
    trials = [run for _ in range(2) for run in work.results(*search, *stored, "+token=s3cr3t")]
    with closing(sqlite3.connect(work.folder / "study.db")) as study:
        values = [value for (value,) in study.execute("select value from trial_values")]
    assert values == [each["metrics"]["gap"] for each in trials]
    assert holds_no(b"s3cr3t", work.folder)
    two = work.run(*search, "hydra.sweeper.direction=[minimize,maximize]", expect=2)
    assert "one objective" in two.stderr
    lost = work.run(*search, "hydra.sweeper.storage=sqlite:///no/such.db", expect=2)
    assert "Cannot open hydra.sweeper.storage" in lost.stderr
