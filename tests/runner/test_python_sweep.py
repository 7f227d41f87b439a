"""`mdrun.sweep`: the command's sweep, with objects and labels."""

import importlib
import os
import signal
import subprocess
import sys
import threading

import matplotlib
import numpy as np
import pytest
from hydra import compose, initialize
from support import QUICK, Workplace, slow, tracked_runs

import mdrun


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parts():
    """Made in a function, so that no other process can import them, as with a cell's."""

    class HeavyBall(mdrun.Method):
        def __init__(self, beta=0.5):
            self.beta = beta

        def iterate(self, run):
            x, velocity = run.start, 0
            while True:
                velocity = self.beta * velocity + (yield x)
                x = run.step(x, 0.05 * velocity)

    return HeavyBall, lambda x: ((x - 0.3) @ (x - 0.3), 2 * (x - 0.3))


@pytest.mark.parametrize("start_method", ["spawn", pytest.param("fork", marks=slow)])
def test_objects_and_functions_give_the_figures_of_solve(start_method, monkeypatch):
    if start_method == "fork" and sys.platform != "linux":
        start_method = "spawn"
    monkeypatch.setenv("MDRUN_START_METHOD", start_method)
    heavy_ball, bowl = parts()
    methods = {"ours, β=0.9": heavy_ball(0.9), "a class": heavy_ball, "plain": "mirror_descent"}
    shared = {"constraint": mdrun.Box(-1, 2), "mirror": "euclidean", "start": [1, 0.5]}
    shared |= {"steps": 20, "eta": 0.1, "optimum": 0}
    found = mdrun.sweep(*QUICK, "problem.ridge=0.01", problem=bowl, method=methods, **shared)
    assert list(found.table.method) == list(methods)
    alone = [heavy_ball(0.9), heavy_ball(), "mirror_descent"]
    problem = mdrun.Custom(bowl, ridge=0.01)
    gaps = [mdrun.solve(problem, method=each, **shared).metrics["gap"] for each in alone]
    assert list(found.table.gap) == pytest.approx(gaps, rel=1e-12)
    assert all("cannot replay" in notes for notes in found.table.notes)


@slow
def test_it_is_the_commands_sweep(tmp_path):
    etas = np.array([1e-5, 1 / 3])
    found = mdrun.sweep(*QUICK, "mirror=entropy,euclidean", eta=etas, seed=range(2), dim=5)
    grid = ["mirror=entropy,euclidean", f"eta=1e-5,{1 / 3}", "seed=0,1", "dim=5"]
    theirs = Workplace(tmp_path).results("-m", *grid, "resume=true")
    assert [run["dir"] for run in theirs] == list(found.table.folder)
    assert not any("replay" in notes for notes in found.table.notes)


@slow
def test_labels_name_the_runs_in_mlflow(tmp_path):
    heavy_ball, _ = parts()
    methods = [heavy_ball(0.5), heavy_ball(0.9), "mirror_descent"]
    found = mdrun.sweep(method=methods, mode={"rounds": "online"}, dim=5, steps=20)
    labels = ["HeavyBall(beta=0.5)", "HeavyBall(beta=0.9)", "mirror_descent"]
    assert list(found.table.method) == labels
    runs = {run.data.params["method"]: run for run in tracked_runs(Workplace(tmp_path).store())}
    assert all(label in runs[label].info.run_name for label in labels)
    assert runs[labels[0]].data.params["mode.value"] == "online"
    assert (found.folder / "report.html").is_file()


@slow
def test_resume_repeats_an_object_and_a_replay_is_refused(tmp_path):
    def shifted(x):  # Its pickle stays the same.
        centre = np.loadtxt("centre.txt")
        return (x - centre) @ (x - centre), 2 * (x - centre)

    def run(centre):
        (tmp_path / "centre.txt").write_text(centre)
        return mdrun.sweep(*QUICK, problem=[shifted, "l1"], dim=2, eta=1, resume=True).table

    before, after = run("0.5"), run("1.5")
    assert [before.objective[0], after.objective[0]] == pytest.approx([0, 2])
    assert before.folder[1] == after.folder[1]
    refusal = Workplace(tmp_path).run("--config-path", after.folder[0], expect=2)
    assert "took shifted from Python" in refusal.stderr


@slow
def test_an_edited_module_runs_as_the_caller_has_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited_loss.py").write_text("def loss(x):\n    return 1.0, 0 * x\n")
    loss = importlib.import_module("edited_loss").loss
    (tmp_path / "edited_loss.py").write_text("def loss(x):\n    return 22.0, 0 * x\n")
    try:
        assert mdrun.sweep(*QUICK, problem=loss, dim=2, eta=1).table.objective[0] == 1
    finally:
        del sys.modules["edited_loss"]


@slow
def test_the_caller_is_left_as_it_was(capfd):
    def state():
        handlers = [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)]
        settings = dict.copy(matplotlib.rcParams)
        return handlers, os.getcwd(), list(sys.path), dict(os.environ), settings, sys.stdout

    def talkative(x):
        print("evaluating")
        return x @ x, 2 * x

    mdrun.Method  # noqa: B018 (Libraries set variables as they load.)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        with initialize(version_base="1.3"):
            before = state()
            mdrun.sweep("tracking.enabled=false", problem=talkative, dim=2, eta=[1, 2], steps=3)
            assert state() == before
            assert compose(overrides=["+mine=1"]) == {"mine": 1}
        assert child.poll() is None
        child.communicate(b"\n")
    said = capfd.readouterr()
    assert not said.out and "evaluating" in said.err


@pytest.mark.parametrize(
    ("keywords", "remedy"),
    [
        ({"eta": []}, "from 1 to"),
        ({"method": lambda x: x}, "takes a name or a mdrun.Method"),
        ({"mirror": mdrun.Simplex()}, "Give it as constraint="),
        ({"mirror": mdrun.Entropy}, r"mdrun.Entropy\(\)"),
        ({"problem.data": np.eye(2)}, "mdrun.Logistic"),
        ({"problem": lambda x, lock=threading.Lock(): x}, "mdrun.solve"),  # noqa: B008
        ({"steps": 5}, "Keep one"),
        ({"eta": {1: 1, "1": 2}}, "must differ"),
        ({"tracking": {"enabled": False}}, "tracking.KEY"),
        pytest.param({"sed": [1, 2]}, "Did you mean seed", marks=slow),
        pytest.param({"mirror": ["entropy", "euclid"]}, "Did you mean euclidean", marks=slow),
        pytest.param({"problem": mdrun.L1(), "problem.ridge": 1}, "made already", marks=slow),
    ],
)
def test_a_mistake_names_its_remedy(keywords, remedy, tmp_path):
    with pytest.raises(mdrun.MdrunError, match=remedy):
        mdrun.sweep(*QUICK, "steps=3", **keywords)
    assert not (tmp_path / "outputs").exists()
