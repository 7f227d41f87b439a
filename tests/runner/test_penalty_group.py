"""The penalty group through the command, and a user's own key or group of that name."""

from pathlib import Path

import cvxpy
import numpy as np
import pytest
from support import QUICK, figures, read_csv, slow

import mdrun

pytestmark = slow
RANDOM = np.random.default_rng(0)
SIZE, COLOUR = RANDOM.normal(size=60), np.arange(60) % 3
LABELS = 2 * SIZE + np.array([1.0, 0.0, -2.0])[COLOUR] + 0.1 * RANDOM.normal(size=60)
FREE = ["constraint=unconstrained", "mirror=euclidean", "problem=squared"]
SMALL = [*FREE, "dim=4", "problem.samples=30", "steps=20", "eta=0.1"]
OWN = """
import numpy as np, mdrun

class Mine(mdrun.Penalty):
    def __init__(self, size=1.0):
        self.size = size

    def value(self, x):
        return self.size * np.abs(x).sum()

    def prox(self, y, weight):
        return np.sign(y) * np.maximum(np.abs(y) - weight * self.size, 0)
"""


def objectives(results):
    return [result["metrics"]["objective"] for result in results]


def write_table(work):
    rows = (
        f"{['blue', 'green', 'red'][c]},{s},{y}\n"
        for c, s, y in zip(COLOUR, SIZE, LABELS, strict=True)
    )
    work.write("d.csv", "colour,size,y\n" + "".join(rows))


def test_every_way_to_name_a_lasso_gives_the_figures_of_its_short_form(work, monkeypatch):
    work.write("own.py", OWN)
    work.write("conf/penalty/mine.yaml", "_target_: own.Mine\n")
    short = work.results(*SMALL, "-m", "problem.lasso=0,0.02,0.2")
    assert not any("penalty" in key for key in short[0]["params"])
    wanted = pytest.approx(objectives(short), rel=1e-10)
    swept = work.results(*SMALL, "-m", "penalty=none,lasso", "penalty.strength=0.02,0.2")
    assert objectives(swept) == wanted
    optima = [[each["metrics"]["optimum"] for each in runs] for runs in (swept, short)]
    assert optima[0] == pytest.approx(optima[1], rel=1e-6)
    for keys in ("penalty=custom penalty.function=own.py:Mine", "--config-dir conf penalty=mine"):
        own = work.results(*SMALL, *keys.split(), "reference=none", "-m", "penalty.size=0,0.02,0.2")
        assert objectives(own) == wanted
    monkeypatch.chdir(work.folder)
    parts = ["none", mdrun.Lasso(0.02), mdrun.Lasso(0.2)]
    assert list(mdrun.sweep(*QUICK, *SMALL, penalty=parts).table.objective) == wanted


@pytest.mark.parametrize("intercept", ["false", "true", "free"])
def test_a_category_is_one_group(work, intercept):
    write_table(work)
    keys = f"problem.data=d.csv problem.intercept={intercept} schedule=backtracking steps=3000"
    (result,) = work.results(*FREE, *keys.split(), "penalty=group_lasso", "penalty.strength=0.1")
    colours, size, level = cvxpy.Variable(3), cvxpy.Variable(), cvxpy.Variable()
    errors = np.eye(3)[COLOUR] @ colours + SIZE * size + level * (intercept != "false") - LABELS
    norms = (
        3**0.5 * cvxpy.norm(colours) + cvxpy.abs(size) + cvxpy.abs(level) * (intercept == "true")
    )
    best = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(errors) / 120 + 0.1 * norms)).solve()
    assert result["metrics"]["objective"] == pytest.approx(best, rel=1e-6)


def test_preset_fit_draws_a_path_and_scores_held_out_rows_as_the_short_form_does(work):
    write_table(work)
    keys = ["preset=fit", "problem=squared", "problem.data=d.csv", "problem.test=0.25", "-m"]
    short = work.results(*keys, "problem.lasso=0,0.1,1")
    work.run(
        *keys, "penalty=lasso", "penalty.strength=0,0.1,1", "tracking.enabled=false", "output=o"
    )
    assert list(work.folder.glob("o/**/weights_against_penalty_strength.*"))
    rows = read_csv(next(work.folder.glob("o/runs/*/summary.csv")))
    wanted = [result["metrics"]["test_objective"] for result in short]
    assert [float(row["test_objective"]) for row in rows] == pytest.approx(wanted, rel=1e-4)


def test_a_run_replays_and_resumes_until_its_penalty_is_edited(work):
    work.write("own.py", OWN)
    keys = [*SMALL, "penalty=custom", "penalty.function=own.py:Mine", "reference=none"]
    (first,) = work.results(*keys)
    assert figures(work.results("--config-path", first["dir"])[0]) == figures(first)
    assert "written out" in work.run("--config-path", first["dir"], "penalty=none", expect=2).stderr
    fingerprint = Path(first["dir"]).name
    assert Path(work.results(*keys, "resume=true")[0]["dir"]).name == fingerprint
    work.write("own.py", OWN.replace("size=1.0", "size=0.01"))
    assert objectives(work.results(*keys, "resume=true")) != objectives([first])


@pytest.mark.parametrize(
    "keys",
    [
        "+penalty=0.3 problem.ridge=${penalty}",
        "-m +penalty=0.1,0.3 problem.ridge=${penalty}",
        "+penalty.size=0.3 problem.ridge=${penalty.size}",
        "--config-dir keyed --config-name mine penalty=0.3 problem.ridge=${penalty}",
        "--config-dir grouped +penalty=strong problem.ridge=${penalty.size}",
        "--config-dir grouped --config-name mine penalty=strong problem.ridge=${penalty.size}",
    ],
)
def test_a_users_own_penalty_stays_theirs(work, keys):
    work.write("keyed/mine.yaml", "defaults: [config, _self_]\npenalty: 0.1\n")
    work.write("grouped/mine.yaml", "defaults: [config, {penalty: lasso}, _self_]\n")
    work.write("grouped/penalty/lasso.yaml", "size: 0.1\n")
    work.write("grouped/penalty/strong.yaml", "size: 0.3\n")
    theirs = work.results(*SMALL, *keys.split())[-1]
    assert figures(theirs) == figures(work.results(*SMALL, "problem.ridge=0.3")[0])
    assert figures(work.results("--config-path", theirs["dir"])[0]) == figures(theirs)


@pytest.mark.parametrize(
    ("keys", "code", "said"),
    [
        ("penalty.strength=0.1", 2, "Add penalty=lasso"),
        ("penalty=laso", 2, "Did you mean lasso"),
        ("penalty=lasso penalty.strenght=1", 2, "Did you mean strength"),
        ("penalty=lasso problem.lasso=0.1", 2, "problem.lasso"),
        ("penalty=custom", 2, "needs a subclass of mdrun.Penalty"),
        ("+penalty=lasso", 0, "penalty is a key of your own"),
    ],
)
def test_a_slip_is_named(work, keys, code, said):
    assert said in work.run(*QUICK, *SMALL, *keys.split(), expect=code).stderr


def test_stress_refuses_a_penalty_and_takes_none(work):
    keys = ["stress", *QUICK, "steps=3", "stress.budget=300"]
    assert "Remove penalty" in work.run(*keys, "penalty=lasso", expect=2).stderr
    work.run(*keys, "penalty=none")
