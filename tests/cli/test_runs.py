"""Single runs and small sweeps, through the real command and a real store."""

import math
import os
import pty
import shutil
import sys

import pytest
from support import QUICK, ROOT, as_logged, figures, finish, read_csv, slow, tracked_runs

import mdrun


@slow
def test_a_choice_brings_the_defaults_that_it_needs(work):
    results = work.results(
        "dim=8",
        "steps=30",
        "-m",
        "problem=logistic,design,game",
        "method=mirror_descent,accelerated,mirror_prox,adagrad,adahedge,fixed_share",
    )
    ran = {
        (p["problem"], p["method"]): (p["constraint"], p["mirror"], p["schedule"])
        for p in (each["params"] for each in results if each["status"] == "finished")
    }
    assert ran["logistic", "accelerated"] == ("l1_ball", "entropy", "fixed")
    assert ran["logistic", "adagrad"] == ("box", "euclidean", "fixed")
    assert ran["logistic", "adahedge"] == ran["game", "fixed_share"] == ran["game", "mirror_prox"]
    assert ran["design", "mirror_descent"] == ("simplex", "burg", "smooth")
    assert {each["status"] for each in results} == {"finished", "skipped"}
    assert any("no kinks" in str(each["message"]) for each in results)


@slow
def test_methods_that_bring_different_sets_do_not_compete(work):
    out = work.run("problem=hinge", "dim=5", "-m", "method=mirror_descent,adagrad", *QUICK).stdout
    assert "l1_ball" in out
    assert "none is best" in out


def test_a_game_saves_both_strategies_by_name(work):
    work.write("game.csv", ",stone,paper,scissors\nstone,0,-1,2\npaper,1,0,-1\nscissors,-1,1,0\n")
    game, design = work.results(
        "problem.data=game.csv", "steps=20000", "-m", "problem=game,design", "method=mirror_prox"
    )
    assert design["status"] == "skipped"
    for file, exact in (("solution", [4, 5, 3]), ("opponent", [3, 5, 4])):
        rows = read_csv(f"{game['dir']}/{file}.csv")
        assert [row["name"] for row in rows] == ["stone", "paper", "scissors"]
        assert [12 * float(row["value"]) for row in rows] == pytest.approx(exact, abs=0.01)


def test_a_design_has_a_weight_for_each_row(work):
    work.write("line.csv", "one,u\n1,-1\n1,0.2\n1,0.5\n1,1\n")
    (result,) = work.results("problem=design", "problem.data=line.csv", "schedule=backtracking")
    weights = {
        row["name"]: float(row["value"]) for row in read_csv(f"{result['dir']}/solution.csv")
    }
    assert weights == pytest.approx({"row 2": 0.5, "row 3": 0, "row 4": 0, "row 5": 0.5}, abs=0.01)
    assert result["params"]["dim"] == 4


def test_the_headline_sweep(work):
    done = work.run("problem=l1", "mirror=entropy", "-m", "eta=0.01,0.1,1")
    assert "Best: eta=0.1" in done.stdout
    assert done.stderr == ""
    assert os.listdir(work.folder) == ["outputs"]
    client = work.store()
    (parent,), runs = tracked_runs(client, "sweep"), tracked_runs(client)
    assert sorted(run.info.run_name for run in runs) == [
        f"eta={e} l1 entropy" for e in (0.01, 0.1, 1)
    ]
    assert len({run.data.tags["mlflow.runColor"] for run in runs}) == 3
    for run in runs:
        eta, run_id = float(run.data.params["eta"]), run.info.run_id
        assert run.info.status == "FINISHED"
        assert run.data.tags["mlflow.parentRunId"] == parent.info.run_id
        assert run.data.tags["mdrun.version"] == mdrun.__version__
        assert "Offline mirror descent" in run.data.tags["mlflow.note.content"]
        gaps, bounds = (
            {point.step: point.value for point in client.get_metric_history(run_id, name)}
            for name in ("gap", "bound")
        )
        assert (len(gaps), min(gaps), max(gaps)) == (40, 1, 1000)
        assert bounds == pytest.approx({t: math.log(100) / (eta * t) + eta / 2 for t in gaps})
        assert all(gaps[t] <= bounds[t] for t in gaps)
        assert {"config.yaml", "solution.csv"} <= {
            each.path for each in client.list_artifacts(run_id)
        }
    assert parent.info.status == "FINISHED"
    assert parent.data.metrics["best_gap"] == min(run.data.metrics["gap"] for run in runs)
    assert {"report.html", "summary.csv"} <= {
        a.path for a in client.list_artifacts(parent.info.run_id)
    }


def test_a_run_on_a_file_is_logged_replayed_and_warm_started(work):
    rows = "".join(f"{i * 7 % 5}.5,{i * 3 % 7}.25,{i % 2}\n" for i in range(12))
    work.write("my données, v2.csv", f"=cmd(),<b>,y\n{rows}")
    keys = [
        "problem=logistic",
        "problem.data=my données, v2.csv",
        "problem.standardize=true",
        "eta=1",
    ]
    (first,) = work.results(*keys, "start=random", "+note='1e3 \\${x}'", tracked=True)
    logged = work.store().get_run(first["run_id"]).data
    assert logged.metrics == as_logged(first)
    assert (logged.params["data.rows"], len(logged.params["data.digest"])) == ("12", 64)
    assert [row["name"] for row in read_csv(f"{first['dir']}/solution.csv")] == ["'=cmd()", "<b>"]
    assert {"gap.png", "raw_weights.csv", "history.csv"} <= set(os.listdir(first["dir"]))
    elsewhere = work.write("elsewhere/x", "").parent
    (replayed,) = work.results("--config-path", first["dir"], cwd=elsewhere)
    assert figures(replayed) == figures(first)
    assert replayed["params"]["note"] == first["params"]["note"] == "1e3 ${x}"
    table = work.run(*keys, f"start={first['dir']}/solution.csv", *QUICK).stdout
    assert "Largest weights" in table
    assert "=cmd()" in table


def test_a_pair_that_does_not_exist_is_skipped(work):
    results = work.results("mirror=entropy,euclidean", "-m", "constraint=simplex,l2_ball")
    assert [each["status"] for each in results] == ["finished", "skipped", "finished", "finished"]
    assert "entropy fits constraint=box with lower ≥ 0 or l1_ball or" in results[1]["message"]
    assert results[0]["params"]["constraint.radius"] == 1.0


def test_a_false_lipschitz_constant_exits_3(work):
    (result,) = work.results("problem.lipschitz=0.01", expect=3)
    assert result["status"] == "failed"
    assert "exceeds bound" in result["message"]


BAD_INPUT = {
    "etaa=1": "Did you mean eta?",
    "predcit": "Did you mean predict?",
    "mirror=entrpy": "Did you mean entropy?",
    "problem=hinge problem.sample=3": "Did you mean samples?",
    "-m mirror=entropy,pnorm mirror.q=2": "None of mirror=entropy, mirror=pnorm has a key mirror.q",
    "mirror.p=2 --cfg job": "mirror=entropy has no key mirror.p",
    "problem=null": "takes the name of a choice",
    "eta=nan": "finite number",
    "-m eta=0.1,-1": "greater than 0",
    "eta=0.1,0.2": "Add -m",
    "dim=2 start=[0.5,0.6]": "outside constraint=simplex",
    "dim=2 start=[0,1]": "boundary",
    "problem.data=gone.csv": "no such file",
    "dim=1e12": "GiB",
    "constraint=l2_ball": "l2_ball takes mirror=euclidean or mahalanobis",
    "-m constraint=l2_ball,box": "None of the 2",
    "-m seed=range(1000000000)": "1,000,000,000 runs",
    "-m eta=log:0:1:5": "log:FROM:TO:COUNT",
    "-m output=a,b": "whole sweep",
    "problem=custom problem.function=gone.py:f": "no such file",
    "ui": "no tracked runs",
    "report": "no sweep",
}


@pytest.mark.parametrize("arguments", BAD_INPUT)
def test_bad_input_exits_2_before_any_work(work, arguments):
    done = work.run(*arguments.split(), expect=2)
    assert BAD_INPUT[arguments] in done.stderr
    assert done.stdout == ""
    assert os.listdir(work.folder) == []


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_nothing_heavy(work, flag):
    done = work.run(flag, command=[sys.executable, "-X", "importtime", "-m", "mdrun"])
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "mdrun.cli.main" in imported
    assert not imported & {"mlflow", "numba", "cvxpy", "numpy"}
    assert "mdrun" in done.stdout


def test_hydras_own_flags(work):
    config = work.run("problem=hinge", "--cfg", "job", "tracking.uri=http://me:s3cr3t@host").stdout
    assert "_target_: mdrun.L1Ball" in config
    assert "s3cr3t" not in config
    completed = work.run("-sc", "query=bash", env={"COMP_LINE": "mdrun mirror=e"}).stdout
    assert completed.split() == ["mirror=entropy", "mirror=euclidean"]


def test_the_manual_has_the_table_that_list_prints(work):
    listed = work.run("list").stdout
    tables = [part.strip() for part in listed.split("\n\n") if part.startswith("|")]
    assert len(tables) == 2
    assert all(table in (ROOT / "docs/configuration.md").read_text() for table in tables)


def test_a_terminal_gets_a_progress_bar(work):
    ours, theirs = pty.openpty()
    process = work.start("steps=1e12", *QUICK, stderr=theirs, env={"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    while b"Running" not in shown:
        shown += os.read(ours, 4096)
    process.terminate()
    assert process.wait() == 130
    os.close(ours)


def test_results_of_format_1_are_read_and_replayed(work):
    shutil.copytree(ROOT / "tests/formats/1", work.folder / "outputs")
    page = finish(work.start("report")).stdout.strip()
    rows = read_csv(page.replace("report.html", "summary.csv"))
    assert [row["status"] for row in rows] == ["finished", "skipped"]
    (replayed,) = work.results("--config-path", work.run_folders()[0])
    assert replayed["metrics"]["gap"] == pytest.approx(float(rows[0]["gap"]), rel=1e-9)
    newer = ["-m", "distance=2,8", "problem.guess=true"]  # Keys that it was saved without.
    near, far = work.results("--config-path", work.run_folders()[0], *newer)
    assert far["metrics"]["bound"] == pytest.approx(2 * near["metrics"]["bound"])
