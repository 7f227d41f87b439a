"""The keys `opponent.*` pose a saddle problem, and with any other problem are a user's own."""

from pathlib import Path

import pytest
from support import QUICK, figures, read_csv, slow

import mdrun

pytestmark = slow
CODE = """
import numpy as np
import mdrun

def f(x, y):
    return x.sum() * y.sum() + y[0], np.full(x.size, y.sum()), x.sum() + np.eye(y.size)[0]

class Ball(mdrun.Constraint):
    def __init__(self, size=1.0):
        self.size = size

    def project(self, y):
        return y / max(1, np.linalg.norm(y) / self.size)

    def minimizer(self, cost):
        return -self.size * cost / (np.linalg.norm(cost) or 1)
"""
SADDLE = ("problem=saddle", "problem.function=own.py:f", "dim=2", "eta=0.1", "steps=20")


@pytest.fixture
def work(work):
    work.write("own.py", CODE)
    return work


def y_of(result):
    return [float(row["value"]) for row in read_csv(f"{result['dir']}/opponent.csv")]


def test_the_keys_are_swept_logged_and_replayed(work):
    results = work.results(*SADDLE, "-m", "opponent.dim=3,4", "opponent.radius=1,2")
    for result in results:
        y, params = y_of(result), result["params"]
        assert (len(y), sum(y)) == pytest.approx(
            (params["opponent.dim"], params["opponent.radius"])
        )
        assert len(read_csv(f"{result['dir']}/solution.csv")) == 2
    assert len({Path(each["dir"]).name.rpartition("-")[2] for each in results}) == 4
    (again,) = work.results("--config-path", results[0]["dir"], "opponent.radius=2")
    assert figures(again) == figures(results[1])


def test_a_key_goes_to_the_sets_that_have_it(work):
    keys = "opponent.mirror=euclidean", "opponent.constraint=box,simplex", "opponent.upper=0.25"
    box, simplex = work.results(*SADDLE, "-m", *keys)
    assert 0 < max(y_of(box)) <= 0.25
    assert "opponent.upper" not in simplex["params"]


def test_a_users_set_is_replayed_and_a_change_of_it_is_seen(work):
    work.write("sets.py", CODE)
    keys = "opponent.constraint=sets.py:Ball", "opponent.mirror=euclidean", "opponent.size=0.1"
    (first,) = work.results(*SADDLE, *keys)
    assert 0 < max(y_of(first)) <= 0.1
    assert str(work.folder / "sets.py") in Path(first["dir"], "config.yaml").read_text()
    work.write("sets.py", CODE.replace("= size", "= 2 * size"))
    (second,) = work.results(*SADDLE, *keys, "resume=true")
    assert max(y_of(second)) > 0.1


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (["opponent.radus=2"], "no key opponent.radus. Did you mean radius?"),
        (["opponent.lower=0"], "opponent.constraint=simplex has no key opponent.lower"),
        (["opponent.radius=-1"], "opponent.radius must"),
        (["opponent.constraint=ball"], "There is no opponent.constraint=ball"),
        (["opponent.constraint=l2_ball"], "takes opponent.mirror=euclidean"),
        (["opponent.constraint=simplices", "opponent.sizes=[2,3]"], "opponent.sizes add up to 5"),
        (["opponent=3"], "opponent takes no value"),
    ],
)
def test_a_wrong_key_is_named(work, keys, said):
    assert said in work.run(*SADDLE, *keys, *QUICK, expect=2).stderr


def test_other_problems_have_no_opponent_but_a_users_own(work):
    assert "needs problem=saddle" in work.run("problem=game", "opponent.dim=3", expect=2).stderr
    (plain,) = work.results("steps=5")
    assert not [key for key in plain["params"] if "opponent" in key]
    keys = "steps=5", "-m", "+opponent.pace=0.1,0.2", "eta=${opponent.pace}"
    assert [each["metrics"]["eta"] for each in work.results(*keys)] == [0.1, 0.2]
    assert "Best: opponent.pace=" in work.run(*keys, *QUICK).stdout


def test_only_gaps_on_one_problem_compete(work):
    def said(*keys):
        return work.run(*SADDLE, "-m", *keys, *QUICK).stdout

    assert "Best: opponent.mirror=" in said("opponent.mirror=entropy,euclidean")
    assert "none is best" in said("opponent.radius=1,2")
    unbounded = "opponent.constraint=unconstrained", "opponent.mirror=euclidean"
    assert "only a gap judges" in said(*unbounded, "eta_scale=1,2")


def test_a_sweep_from_python(work, monkeypatch):
    monkeypatch.chdir(work.folder)
    mdrun.sweep(*SADDLE, *QUICK, "workers=1", **{"opponent.radius": [1, 2]})
    totals = [sum(y_of({"dir": folder})) for folder in sorted(work.run_folders())]
    assert totals == pytest.approx([1, 2])
