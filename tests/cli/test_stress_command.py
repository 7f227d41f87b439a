"""`mdrun stress`, from its keys to the folder that replays what it found."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from support import (
    QUICK,
    figures,
    finish,
    read_csv,
    slow,
    strict_json,
    tracked_runs,
    wait_until,
)

from mdrun.data.numbers_file import read_matrix
from mdrun.results.text import csv_bytes
from mdrun.runner import datasets, worst

ONLINE = ["stress", "mode=online", "steps=20", "stress.budget=8000"]
METHODS = """
import pathlib
import numpy as np
import mdrun

class Hedge(mdrun.Method):
    def __init__(self, claim=1.0):
        self.claim = claim
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))
    def bound(self, run, t):
        return self.claim * (run.R2 / run.eta / t + run.eta * run.G**2 / 2)

class Fragile(mdrun.Method):
    def __init__(self, leaves):
        self.leaves = leaves
    def iterate(self, run):
        total = 0
        while total < 12:
            total += (yield run.start)[0]
        if self.leaves:
            yield 2 * run.start
        raise ValueError("too far")

class Coin(mdrun.Method):
    def iterate(self, run):
        while True:
            yield np.eye(2)[run.rng.integers(2)]
    def bound(self, run, t):
        return 0.01

class Watched(Hedge):
    def iterate(self, run):
        with pathlib.Path("trials").open("a") as trials:
            trials.write(".")
        yield from super().iterate(run)

class Hanging(Hedge):
    def iterate(self, run):
        pathlib.Path("hangs").touch()
        while True:
            pass
        yield

class Counting(Hedge):
    def iterate(self, run):
        run.log(trials=-7)
        yield from super().iterate(run)
"""


def own(work, name):
    work.write("mine.py", METHODS)
    return ["method=custom", f"method.function=mine.py:{name}"]


def numbers(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def replayed(work, found, expect=0):
    moved = shutil.move(found["dir"], work.folder / "sent to a friend")
    (again,) = work.results("--config-path", moved, expect=expect)
    return again


def test_the_figures_are_those_of_the_saved_instance_and_replay(work):
    (found,) = work.results(*ONLINE, "stress.G=3")
    losses, plays = (numbers(Path(found["dir"], name)) for name in ("instance.csv", "plays.csv"))
    assert losses.shape == (20, 2) and np.abs(losses).max() <= 3
    regret = (losses * plays[:20, 1:]).sum() - losses.sum(axis=0).min()
    assert found["metrics"]["regret"] == pytest.approx(regret)
    assert found["metrics"]["G"] == 3 and 0.8 < found["metrics"]["ratio"] <= 1
    assert [note.split()[1] for note in found["notes"]] == ["worst", "highest", "method"]
    again = replayed(work, found)
    assert figures(again) | {"trials": found["metrics"]["trials"]} == figures(found)
    assert "trials" not in again["metrics"] and again["notes"] == []


@pytest.mark.parametrize(
    "keys",
    [
        ["dim=6"],
        ["stress.functions=smooth", "schedule=smooth", "constraint=l2_ball", "mirror=euclidean"],
        [
            "stress.functions=smooth",
            "schedule=smooth",
            "constraint=unconstrained",
            "mirror=euclidean",
        ],
    ],
)
@slow
def test_an_offline_instance_replays(work, keys):
    (found,) = work.results("stress", "steps=5", "stress.budget=3000", *keys)
    assert 0.3 < found["metrics"]["ratio"] <= 1 and len(found["notes"]) == 3
    again = replayed(work, found)
    assert figures(again) | {"trials": found["metrics"]["trials"]} == figures(found)
    assert not any("instance.csv" in note for note in again["notes"])


@slow
def test_a_true_claim_holds_and_a_slightly_false_one_is_refuted(work):
    done = work.run(*ONLINE, *own(work, "Hedge"), *QUICK)
    assert "The highest ratio found is" in done.stdout and "The worst instance:" in done.stdout
    assert "Largest weights" not in done.stdout and "Note" not in done.stderr
    (found,) = work.results(*ONLINE, *own(work, "Hedge"), "method.claim=0.8", expect=3)
    assert replayed(work, found, expect=3)["message"] == found["message"]


@pytest.mark.parametrize("leaves", [False, True])
@slow
def test_a_failure_is_saved_with_its_instance(work, leaves):
    (found,) = work.results(*ONLINE, *own(work, "Fragile"), f"method.leaves={leaves}", expect=1)
    totals = numbers(Path(found["dir"], "instance.csv"))[:, 0].cumsum()
    assert totals.max() >= 12
    assert len(numbers(Path(found["dir"], "plays.csv"))) <= np.argmax(totals >= 12) + 2
    assert replayed(work, found, expect=1)["message"] == found["message"]


def test_a_method_that_draws_is_never_refuted(work):
    (found,) = work.results(*ONLINE, *own(work, "Coin"))
    assert found["status"] == "finished" and found["metrics"]["ratio_mean"] > 10


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("problem=l1", "takes no problem."),
        ("+problem.ridge=1", "takes no +problem.ridge"),
        ("stress.budgte=1", "Did you mean budget"),
        ("stress.G=-1", "stress.G"),
        ("stress=3", "stress.budget"),
    ],
)
def test_bad_keys_are_refused(work, key, said):
    assert said in work.run("stress", "mode=online", key, *QUICK, expect=2).stderr


def test_an_ordinary_run_keeps_a_users_own_key_of_that_name(work):
    (run,) = work.results("+stress=high", "dim=2", "steps=5")
    assert run["params"]["stress"] == "high" and "trials" not in run["metrics"]


@slow
def test_a_sweep_is_the_same_on_any_workers_and_resumes(work):
    sweep = [*ONLINE, "-m", "eta_scale=1,2", "seed=0,1"]
    one, two = (work.results(*sweep, f"workers={count}") for count in (1, 2))
    assert list(map(figures, one)) == list(map(figures, two))
    assert [run["dir"] for run in work.results(*sweep, "resume=true")] == [r["dir"] for r in two]


@slow
def test_a_linear_regret_shows_as_a_slope(work):
    done = work.run(
        *ONLINE, "method=follow_leader", "stress.budget=300000", "-m", "steps=20,40,80", *QUICK
    )
    slope = done.stdout.partition("log-log slope ")[2].split()[0]
    assert float(slope.replace("−", "-")) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    "table",
    [
        [[1.0, 2.0], [3.0, 4.0], [4.0, 6.0], [8.0, 12.0]],  # As if totals,
        [[20200103.0, 1.0], [20200102.0, 0.5], [20200101.0, -999.0]],  # dates and codes,
        [[0.0, 0.1], [1.0, 0.2], [2.0, 0.3]],  # or row numbers.
        [[1.234], [-1.234]],
        [[0.0]],
        [[5e-324, 1 / 3, 1e22, -0.1 - 0.2]],
        np.random.default_rng(0).normal(size=(200, 3)).tolist(),
    ],
)
def test_an_instance_is_read_as_it_was_written(tmp_path, table):
    from mdrun import Linear
    from mdrun.data.source import SplitRule

    path = tmp_path / "instance.csv"
    path.write_bytes(csv_bytes([f"x{j}" for j in range(len(table[0]))], table))
    read = datasets.read(Linear, worst.AS_WRITTEN | {"data": str(path)}, SplitRule(0, True))
    assert read.features.tolist() == table and read.notes == []
    if len(table[0]) > 2:  # As problem=huber_sum reads its own.
        assert read_matrix("problem.data", str(path), ()).tolist() == table


@pytest.mark.skipif(os.name == "nt", reason="It sends a signal to a process group.")
@slow
def test_ctrl_c_keeps_the_worst_so_far_and_resuming_does_not_take_it(work):
    command = [*ONLINE, *own(work, "Watched"), "stress.budget=1000000000", "format=json"]
    trials = work.folder / "trials"
    for further in ([], ["resume=true"]):
        process = work.start(*command, *further)
        wait_until(lambda: trials.exists() and trials.stat().st_size > 50)
        os.killpg(process.pid, signal.SIGINT)
        (found,) = strict_json(finish(process, 130).stdout)
        assert "before the interrupt" in found["notes"][1]
        assert len(read_csv(Path(found["dir"], "instance.csv"))) == 20
        assert work.store().get_run(found["run_id"]).data.metrics["trials"] > 40
        trials.unlink()


@slow
def test_it_is_tracked_and_drawn(work):
    runs = work.results(*ONLINE, "dim=5", "-m", "steps=10,20", tracked=True)
    assert "log-log slope" in (Path(runs[0]["dir"]).parent / "report.html").read_text("utf-8")
    assert (Path(runs[0]["dir"]).parent / "worst_play.png").exists()
    (single,) = work.results(*ONLINE, tracked=True)
    assert Path(single["dir"], "instance.png").exists()
    logged = {run.info.run_id: run for run in tracked_runs(work.store())}[single["run_id"]]
    assert logged.data.metrics["ratio"] == single["metrics"]["ratio"]
    assert logged.data.params["stress.budget"] == "8000"
    assert "instance.csv" in {each.path for each in work.store().list_artifacts(single["run_id"])}


@pytest.mark.skipif(os.name == "nt", reason="It sends a signal to a process group.")
@slow
def test_one_ctrl_c_ends_a_search_whose_method_hangs(work):
    process = work.start(*ONLINE, *own(work, "Hanging"), "tracking.enabled=false")
    wait_until((work.folder / "hangs").exists)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in finish(process, 130).stderr


@slow
def test_the_replay_of_a_random_method_refutes_nothing(work):
    (found,) = work.results(*ONLINE, *own(work, "Coin"))
    (again,) = work.results("--config-path", found["dir"])
    assert again["metrics"]["gap"] > again["metrics"]["bound"]
    assert "refutes nothing" in again["notes"][-1]


@slow
def test_a_logged_name_is_the_users_in_the_results_and_in_mlflow(work):
    (found,) = work.results(*ONLINE, *own(work, "Counting"), tracked=True)
    assert found["metrics"]["trials"] == -7
    assert work.store().get_run(found["run_id"]).data.metrics["trials"] == -7
