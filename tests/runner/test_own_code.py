"""Users' methods, schedules and adversaries, through the real command."""

import json
import os

import pytest
from support import QUICK, figures, read_csv, slow, tracked_runs

MINE = """\
import mdrun
import numpy as np


class Plain(mdrun.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))


class Scaled(mdrun.Method):
    def __init__(self, beta=1.0):
        self.beta = beta

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, self.beta * run.eta * (yield x))


class Boast(Plain):
    def bound(self, run, t):
        return 1e-9


class Broken(mdrun.Method):
    def iterate(self, run):
        yield run.start
        raise KeyError("lost")


def rate(t, power=0.5):
    return t**-power


def chase(t, x):
    return np.eye(x.size)[x.argmax()]
"""
SMALL = ["dim=5", "steps=20", "eta=0.2"]
CUSTOM = [*SMALL, "method=custom"]


@pytest.fixture
def work(work):
    work.write("mine.py", MINE)
    return work


def gaps(results):
    return [each["metrics"]["gap"] for each in results]


@slow
def test_a_sweep_mixes_choices_with_different_keys(work):
    grid = ["method=mirror_descent,custom", "method.function=mine.py:Plain,mine.py:Scaled"]
    done = work.run(*SMALL, "-m", *grid, "method.beta=0.5,1")
    names = [
        "beta=0.5 function=mine.py:Scaled method=custom l1 entropy",
        "beta=1 function=mine.py:Scaled method=custom l1 entropy",
        "function=mine.py:Plain method=custom l1 entropy",
        "method=mirror_descent l1 entropy",
    ]
    assert sorted(run.info.run_name for run in tracked_runs(work.store())) == names
    (folder,) = work.folder.glob("outputs/runs/*")
    rows = read_csv(folder / "summary.csv")
    assert [row["method.beta"] for row in rows] == ["", "", "0.5", "1"]
    ours, plain, halved, whole = (float(row["gap"]) for row in rows)
    assert [plain, whole] == pytest.approx([ours, ours], rel=1e-9)
    assert halved != pytest.approx(ours)
    page = (folder / "report.html").read_text().split("</h1>")[0]
    assert "null" not in done.stdout + page
    assert (folder / "gap_against_method_beta.png").exists()


def test_a_key_applies_to_the_choices_that_have_it(work):
    results = work.results(*SMALL, "-m", "mirror=entropy,pnorm", "mirror.p=1.5,1.5,2")
    assert [each["params"].get("mirror.p") for each in results] == [None, 1.5, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("method.function=mine.py:Scaled -m +method.bta=1,2", "Did you mean beta?"),
        (
            "-m method.function=mine.py:Plain,mine.py:Scaled method.gamma=1",
            "None of method=custom (mine.py:Plain), method=custom (mine.py:Scaled) has a key",
        ),
        ("method.function=syntax.py:A", "(syntax.py, line 2)"),
        ("method.function=raises.py:A", "ZeroDivisionError: division by zero (raises.py, line 3)"),
        ("method=mirror_descent problem=linear problem.adversary=swich", "Did you mean switch?"),
    ],
)
def test_bad_input(work, arguments, message):
    work.write("syntax.py", "x = 1\nclass A(:\n"), work.write("raises.py", "\n\n1 / 0\n")
    assert message in work.run(*CUSTOM, *arguments.split(), *QUICK, expect=2).stderr
    assert not (work.folder / "outputs").exists()


def test_a_false_claim_and_a_failure_leave_the_other_runs_alone(work):
    grid = [*CUSTOM, "-m", "method.function=mine.py:Plain,mine.py:Broken"]
    assert [each["status"] for each in work.results(*grid, expect=1)] == ["finished", "failed"]
    done = work.run(*grid[:-1], f"{grid[-1]},mine.py:Boast", *QUICK, expect=3)
    assert "mine.py, line 30" in done.stderr
    assert "The claim of Boast is false" in done.stderr
    rows = {line[0]: line.split() for line in done.stdout.splitlines() if "  mine.py:" in line}
    assert (rows["*"][1], rows["!"][1]) == ("mine.py:Plain", "mine.py:Boast")
    assert rows["!"][2] == rows["*"][2]  # The same gap, which does not compete.


@slow
def test_resume_repeats_only_the_runs_whose_code_has_changed(work):
    work.write("other.py", MINE)
    grid = [*SMALL, "resume=true", "-m", "method=custom,mirror_descent"]
    grid += ["method.function=mine.py:Scaled,other.py:Scaled"]
    before = work.results(*grid)
    work.write("mine.py", MINE.replace("beta=1.0", "beta=2.0"))
    after = work.results(*grid)
    assert [a["dir"] == b["dir"] for a, b in zip(before, after, strict=True)] == [False, True, True]
    assert gaps(after)[0] != gaps(before)[0]


@slow
def test_each_file_gets_the_modules_beside_it(work):
    for folder, power in (("a", 0), ("b", 1)):
        work.write(f"{folder}/helper.py", f"power = {power}")
        work.write(f"{folder}/s.py", "from helper import power\nrate = lambda t: t**-power")
    grid = ["-m", "schedule=custom", "schedule.function=a/s.py:rate,b/s.py:rate,mine.py:rate"]
    a, b, *stated = gaps(work.results(*SMALL, *grid, "schedule.power=0,1"))
    assert [a, b] == stated
    assert a != b


@pytest.mark.parametrize("launcher", [None, "joblib", "submitit_local", "ray"])
@slow
def test_own_code_is_launched_and_replayed_elsewhere(work, launcher):
    keys = [*SMALL, "--config-dir", "conf", "method=scaled", "method.beta=0.5"]
    keys += ["schedule=custom", "schedule.function=mine.py:rate", "+schedule.power=0.3"]
    keys += ["problem=linear", "problem.adversary=mine.py:chase", "problem.lipschitz=1"]
    work.write("conf/method/scaled.yaml", "_target_: methods.Scaled")
    work.write("conf/methods.py", MINE)
    if launcher:
        if not os.environ.get("MDRUN_TEST_EVERYTHING"):
            pytest.skip("slow; set MDRUN_TEST_EVERYTHING")
        keys += ["-m", f"hydra/launcher={launcher}"]
    if launcher == "ray":
        keys += ["+hydra.launcher.ray.init={include_dashboard:false,num_cpus:1}"]
        keys += ["hydra.launcher.ray.init.address=local"]
    (first,) = work.results(*keys)
    elsewhere = work.write("elsewhere/x", "").parent
    (replayed,) = work.results("--config-path", first["dir"], cwd=elsewhere)
    assert figures(replayed) == figures(first)
    assert replayed["params"]["method.beta"] == 0.5


@slow
def test_hydras_callbacks_hear_of_a_run(work):
    work.write(
        "spy.py",
        "from hydra.experimental.callback import Callback\n"
        "class Spy(Callback):\n"
        "    def on_run_end(self, config, config_name, job_return):\n"
        "        print('heard', config.dim, job_return.return_value)\n",
    )
    done = work.run(*SMALL, *QUICK, "format=json", "+hydra.callbacks.spy._target_=spy.Spy")
    assert f"heard 5 {gaps(json.loads(done.stdout))[0]}" in done.stderr
