"""A user's choice wins over ours of the same name, and is never taken for ours."""

import pytest
from support import QUICK

from mdrun.results import folders
from mdrun.results.report.paths import _is_on_simplex

SMALL = ["dim=2", "steps=5"]
BOWL = """import mdrun
class Bowl(mdrun.Problem):
    def evaluate(self, x):
        return x @ x + 7, 2 * x
    def gradient_bound(self, norm, per_row):
        return 2.0
"""


def notes_on_choices(result):
    return [note.partition(" ")[0] for note in result["notes"] if "is your own" in note]


def test_their_problem_runs_in_a_sweep_and_on_replay(work):
    work.write("mine/bowl.py", BOWL)
    for name in ("game", "bowl"):
        work.write(f"mine/problem/{name}.yaml", "_target_: bowl.Bowl")
    runs = work.results("--config-dir", "mine", *SMALL, "-m", "problem=game,bowl,l1")
    assert [run["metrics"]["objective"] == pytest.approx(7.5) for run in runs] == [1, 1, 0]
    assert list(map(notes_on_choices, runs)) == [["problem=game"], [], []]
    (again,) = work.results("--config-path", runs[0]["dir"], "--config-dir", "mine")
    assert again["metrics"]["objective"] == pytest.approx(7.5)


@pytest.mark.parametrize("way", ["--config-dir=mine", "hydra.searchpath=[file://mine]"])
def test_in_every_group_and_as_a_default(work, way):
    theirs = {
        "problem/l1": "Squared",
        "constraint/simplex": "L2Ball",
        "mirror/entropy": "Euclidean",
        "schedule/fixed": "InvSqrt",
        "method/mirror_descent": "DualAveraging",
    }
    for choice, target in theirs.items():
        work.write(f"mine/{choice}.yaml", f"_target_: mdrun.{target}")
    work.write("mine/worst_case/exp3.yaml", "# @package _global_\neta: 0.25")
    work.write("mine/config.yaml", "eta: 9")  # Nobody has asked for this one.
    (run,) = work.results(way, *SMALL, "worst_case=exp3")
    assert run["metrics"]["eta"] == 0.25
    for choice, target in theirs.items():
        assert run["params"][f"{choice.partition('/')[0]}._target_"] == f"mdrun.{target}"
    assert len(notes_on_choices(run)) == 6
    assert not _is_on_simplex(folders.load_run(work.run_folders()[0]))


def test_their_study_is_not_asked_our_question(work):
    sweep = "hydra: {mode: MULTIRUN, sweeper: {params: {eta: '0.1,1'}}}"
    work.write("mine/study/tight.yaml", f"# @package _global_\n{sweep}")
    done = work.run("--config-dir", "mine", "study=tight", *SMALL, *QUICK)
    assert "study=tight is your own" in done.stderr
    replayed = work.run("--config-path", work.run_folders()[0], "-m", "eta=1,2", *QUICK)
    for printed in (done.stdout, replayed.stdout):
        assert "Best: eta=" in printed
        assert "adversary" not in printed


def test_a_choice_that_includes_its_own_name_is_refused(work):
    work.write("mine/problem/game.yaml", "defaults: [game, _self_]")
    assert "another name" in work.run("--config-dir", "mine", "problem=game", expect=2).stderr
