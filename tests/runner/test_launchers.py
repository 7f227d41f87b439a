"""Hydra's other launchers and sweepers. Each is an extra, and is skipped without it."""

import os

import pytest
from support import as_logged, figures, tracked_runs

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


def require(plugin):
    if os.environ.get("MDRUN_TEST_EVERYTHING"):
        __import__(f"hydra_plugins.{plugin}")
    pytest.importorskip(f"hydra_plugins.{plugin}", reason=f"{plugin} is not installed")


@pytest.mark.parametrize("launcher", LAUNCHERS)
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
    assert not any(
        b"s3cr3t" in path.read_bytes() for path in work.folder.rglob("*") if path.is_file()
    )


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
