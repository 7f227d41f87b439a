"""`mdrun prove`, from its keys to its verdict, its folder and its report."""

import os
import re
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest
from browser import opened
from support import QUICK, ROOT, finish, read_csv, slow, wait_until

FREE = ["mirror=euclidean", "constraint=unconstrained"]
SMOOTH = [*FREE, "prove.functions=smooth"]


@pytest.fixture
def work(work):
    shutil.copy(ROOT / "tests/claims.py", work.folder)
    return work


def prove(name, *keys):
    return ["prove", "method=custom", f"method.function=claims.py:{name}", *keys]


def printed_command(text, name):
    return shlex.split(re.search(rf"^  mdrun ({name} .*)", text, re.M)[1])


@slow
def test_the_exact_worst_case_is_stored_and_replays(work):
    (run,) = work.results(*prove("Gradient", *SMOOTH, "steps=4", "prove.L=3"), tracked=True)
    worst = 3 / (4 * 4 + 2)  # L‖x_1 − x*‖² / (4T + 2)
    assert run["verdict"] == "proven" and run["params"]["prove.L"] == 3
    assert run["metrics"]["bound_proven"] == pytest.approx(worst, rel=1e-5)
    assert all(float(row["weight"]) > 0 for row in read_csv(Path(run["dir"], "proof.csv")))
    logged = work.store().get_run(run["run_id"]).data
    assert logged.metrics["bound_proven"] == run["metrics"]["bound_proven"]
    assert logged.tags["mdrun.verdict"] == "proven"
    assert "proof.csv" in {each.path for each in work.store().list_artifacts(run["run_id"])}
    (again,) = work.results("--config-path", shutil.move(run["dir"], work.folder / "moved"))
    assert again["metrics"]["gap"] == run["metrics"]["gap"] == pytest.approx(worst, rel=1e-4)
    assert "verdict" not in again


@slow
def test_a_proof_without_an_instance_resumes_and_its_folder_repeats_it(work):
    command = prove("Descent", "steps=3")
    (run,) = work.results(*command, tracked=True)
    assert run["verdict"] == "proven" and "gap" not in run["metrics"]
    assert work.results(*command, "resume=true")[0]["dir"] == run["dir"]
    (again,) = work.results("--config-path", run["dir"])
    assert again["metrics"]["bound_proven"] == pytest.approx(run["metrics"]["bound_proven"])
    with (work.folder / "claims.py").open("a") as file:
        file.write("\nEDITED = True\n")
    assert work.results(*command, "resume=true")[0]["dir"] != run["dir"]


@slow
def test_a_false_claim_exits_3_and_so_does_its_replay(work):
    (run,) = work.results(*prove("LastIterate", *FREE, "steps=5"), expect=3)
    assert run["verdict"] == "false" and run["metrics"]["gap"] > run["metrics"]["bound"]
    assert work.results("--config-path", run["dir"], expect=3)[0]["status"] == "failed"


@slow
def test_an_open_claim_exits_4_unless_another_is_false(work):
    command = prove("Descent", "steps=3", "-m")
    runs = work.results(*command, "method.share=1.001,0.99", expect=4)
    assert [run["verdict"] for run in runs] == ["proven", "open"]
    table = work.run(*command, "method.share=1.001,0.99,0.1", *QUICK, expect=3).stdout
    assert [line.split()[-1] for line in table.splitlines()[:4]] == [
        *("verdict", "proven", "open", "false")
    ]


@slow
def test_a_method_without_fixed_coefficients_is_sent_to_stress(work):
    done = work.run(*prove("Normalised", "steps=3", "prove.G=2", "prove.mu=0"), *QUICK, expect=2)
    assert re.search(r"claims\.py.{1,8}\d+", done.stderr) and "no stress.mu" in done.stderr
    command = printed_command(done.stderr, "stress")
    searched = work.run(*command, "stress.budget=300", "format=json")
    assert '"stress.G": 2' in searched.stdout and "mdrun prove" not in searched.stdout


@slow
@pytest.mark.parametrize(("steps", "proven"), [(3, 3), (50, 10)])
def test_a_search_that_finds_nothing_prints_a_proof_that_runs(work, steps, proven):
    keys = prove("Descent", f"steps={steps}", *QUICK)[1:]
    done = work.run("stress", *keys, "stress.G=2", "stress.budget=1000")
    (run,) = work.results(*printed_command(done.stderr, "prove"))
    assert (run["verdict"], run["params"]["prove.G"], run["params"]["steps"]) == (
        "proven",
        2,
        proven,
    )


@slow
def test_a_search_that_refutes_prints_no_proof(work):
    keys = prove("Descent", "steps=3", "method.share=0.1", *QUICK)[1:]
    assert "mdrun prove" not in work.run("stress", *keys, "stress.budget=1000", expect=3).stderr


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("problem=l1", "takes no problem."),
        ("penalty=lasso", "Remove penalty"),
        ("prove.function=smooth", "Did you mean functions"),
        ("prove.G=-1", "prove.G"),
        ("prove=3", "prove.mu"),
        ("steps=41", "40"),
    ],
)
def test_bad_keys_are_refused(work, key, said):
    assert said in work.run("prove", key, *QUICK, expect=2).stderr


def test_an_ordinary_run_keeps_a_users_own_key_of_that_name(work):
    (run,) = work.results("+prove=later", "dim=2", "steps=5")
    assert run["params"]["prove"] == "later" and "verdict" not in run


@slow
def test_an_ordinary_run_does_not_load_the_solvers(work):
    command = [sys.executable, "-X", "importtime", "-m", "mdrun"]
    imported = work.run("dim=2", "steps=5", *QUICK, command=command).stderr
    assert "numba" in imported and "PEPit" not in imported and "cvxpy" not in imported


@slow
def test_sweeps_give_the_rate_and_the_best_step(work):
    done = work.run(*prove("Descent", "-m", "steps=2,4,8"), "tracking.enabled=false")
    assert "proven bound has the log-log slope −0.50 (the claim −0.50)" in done.stdout
    drawn = read_csv(next(work.folder.glob("outputs/runs/*/gap_against_steps.csv")))
    assert [float(row["bound_proven"]) for row in drawn] == pytest.approx(
        [float(row["bound"]) for row in drawn], rel=1e-4
    )
    done = work.run("prove", "steps=4", "-m", "eta=0.1,0.6,3", "tracking.enabled=false")
    assert "Best: eta=0.6, with bound_proven" in done.stdout
    assert any(work.folder.glob("outputs/runs/*/gap_against_eta.png"))


@slow
@pytest.mark.parametrize(("name", "code"), [("Descent", 0), ("LastIterate", 3)])
def test_the_report_of_one_proof_opens_with_its_verdict(work, name, code):
    keys = "steps=3", "format=json", "tracking.enabled=false"
    notes = work.run(*prove(name, *FREE, *keys), expect=code).stdout
    with opened(390, 844) as page:
        page.goto(next(work.folder.glob("outputs/runs/*/report.html")).as_uri())
        verdict = page.inner_text("body > :first-child")
        assert ("false" if code else "proven") in verdict.lower() and verdict[:5] in notes
        assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.skipif(os.name == "nt", reason="It sends a signal to a process group.")
@slow
def test_one_ctrl_c_ends_a_long_solve(work):
    process = work.start("prove", "mirror=euclidean", "steps=25", *QUICK)
    wait_until(lambda: any(work.folder.glob("outputs/runs/*/*.json")))
    time.sleep(3)
    os.killpg(process.pid, signal.SIGINT)
    assert "resume=true" in finish(process, 130).stderr and not work.run_folders()


@slow
def test_the_readmes_file_is_run_refuted_mended_and_proven(work):
    shutil.copytree(ROOT / "docs/examples", work.folder / "docs/examples")
    readme = (ROOT / "README.md").read_text("utf-8")
    ordinary, proof = map(
        shlex.split, re.findall(r"^\S*mdrun (.*last\.py.*)", readme.replace("\\\n", ""), re.M)
    )
    _, refuted, proven = re.findall(r"```text\n(.*?)\n```", readme, re.S)[1:4]
    assert work.results(*ordinary)[0]["metrics"]["ratio"] < 1
    assert refuted in work.run(*proof, *QUICK, expect=3).stdout
    old, new = re.search(r"```diff\n-(.*)\n\+(.*)", readme).groups()
    file = work.folder / "docs/examples/last.py"
    file.write_text(file.read_text().replace(old, new))
    assert proven in work.run(*proof, *QUICK).stdout


@slow
def test_a_bound_that_the_solver_did_not_settle_is_not_the_best(work):
    command = prove("Gradient", *SMOOTH, "steps=4", "-m", "method.h=1,50")
    settled, diverging = work.results(*command, expect=4, tracked=True)
    assert diverging["verdict"] == "open" and "bound_proven" not in diverging["metrics"]
    store = work.store()
    parent = store.get_run(store.get_run(settled["run_id"]).data.tags["mlflow.parentRunId"])
    assert parent.data.metrics["best_bound_proven"] == settled["metrics"]["bound_proven"]
