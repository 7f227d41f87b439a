"""The recipes and the examples of extending mdrun run as they are written."""

import csv
import re
import runpy
import shlex
import shutil
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from support import QUICK, ROOT, figures, read_csv, slow

import mdrun

COMMANDS = [
    shlex.split(line)[1:]
    for page in ("recipes", "extending")
    for block in re.findall(r"```sh\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)
    for line in block.replace("\\\n", "").splitlines()
]


@pytest.fixture
def work(work):
    shutil.copytree(ROOT / "docs/examples", work.folder / "docs/examples")
    return work


def only(word):
    (command,) = (each for each in COMMANDS if word in " ".join(each))
    return command


def test_every_command_has_a_test():
    words = re.findall(
        r'(?:only\(|(?:predicted|summary_of)\(work, )"([^"]+)"\)', Path(__file__).read_text()
    )
    assert COMMANDS
    assert set(map(tuple, COMMANDS)) == {tuple(only(word)) for word in words}


def predicted(work, word):
    return list(csv.DictReader(work.run(*only(word)).stdout.splitlines()))


@slow
def test_the_classifier(work):
    (result,) = work.results(*only("/customers.csv"))
    assert result["metrics"]["test_accuracy"] > result["metrics"]["test_accuracy_majority"]
    assert [row["class"] for row in predicted(work, "new_customers")[:2]] == ["yes", "no"]


@slow
def test_the_regression(work):
    for result in work.results(*only("squared,huber")):
        assert result["metrics"]["test_rmse"] < 0.85 * result["metrics"]["test_rmse_mean"]


@slow
def test_the_lasso_path(work):
    counts = [each["metrics"]["nonzeros"] for each in work.results(*only("lasso=0.3,"))]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > 7 > 4 > counts[-1] > 1


def summary_of(work, word):
    work.run(*only(word), "tracking.enabled=false")
    return mdrun.load(work.folder / "outputs")


@slow
def test_choosing_the_lasso_on_held_out_rows(work):
    found = summary_of(work, "best_over=problem.lasso")
    (best,) = found.summary().to_dict("records")
    assert best["test_objective"] == found.table.test_objective.min()
    assert not best["at_edge"]
    assert (found.folder / "score_against_problem_lasso.pdf").exists()


@slow
def test_the_tuned_methods(work):
    found = summary_of(work, "optimistic,adagrad")
    by_method = found.table.groupby(["method", "eta"]).gap.mean().groupby("method").min()
    drawn = read_csv(found.folder / "tuned.csv")
    assert {row["method"]: float(row["gap"]) for row in drawn} == pytest.approx(dict(by_method))
    assert all(float(row["gap_se"]) > 0 for row in drawn)


@slow
def test_sgd_against_svrg(work):
    found = summary_of(work, "variance.py")
    svrg, sgd = found.summary().to_dict("records")
    assert svrg["method.function"].endswith("SVRG")
    assert svrg["gap"] < 1e-3 * sgd["gap"]
    assert svrg["passes"] == pytest.approx(sgd["passes"], rel=0.02)
    assert not (svrg["at_edge"] or sgd["at_edge"])
    assert (found.folder / "gap_against_passes.pdf").exists()


def test_the_forecasts(work):
    (result,) = work.results(*only("/forecasts.csv"))
    weights = [float(row["value"]) for row in read_csv(f"{result['dir']}/solution.csv")]
    assert result["metrics"]["rmse"] < result["metrics"]["rmse_uniform"]
    (row,) = predicted(work, "next_forecasts")
    assert float(row["prediction"]) == pytest.approx(np.average([58.3, 56.1], weights=weights[:2]))


def test_the_portfolio(work):
    (result,) = work.results(*only("prices.csv"))
    weights = {
        row["name"]: float(row["value"]) for row in read_csv(f"{result['dir']}/solution.csv")
    }
    assert weights["oil"] == 0 < weights["tech"]
    assert 0 < result["metrics"]["wealth_net"] < result["metrics"]["wealth"]


def test_the_custom_function(work):
    (result,) = work.results(*only("my_loss.py:loss"))
    assert 0 < result["metrics"]["gap_certified"] <= result["metrics"]["bound"]


def pair_of(result):
    files = (f"{result['dir']}/{name}.csv" for name in ("solution", "opponent"))
    return (np.array([float(row["value"]) for row in read_csv(file)]) for file in files)


@slow
def test_the_transport_plan_and_its_prices_are_within_their_certificate(work):
    (result,) = work.results(*only("transport.py"))
    example = runpy.run_path(ROOT / "docs/examples/transport.py")
    cost, demand, supply = example["COST"], example["DEMAND"], np.array([0.5, 0.3, 0.2])
    plan = cp.Variable(cost.shape, nonneg=True)
    sums = [plan.sum(axis=0) == demand, plan.sum(axis=1) == supply]
    least = cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, plan))), sums).solve(cp.CLARABEL)
    x, y = pair_of(result)
    upper = cost.ravel() @ x + np.abs(x.reshape(3, 4).sum(axis=0) - demand).sum()
    lower = supply @ (cost + y).min(axis=1) - y @ demand
    assert x.reshape(3, 4).sum(axis=1) == pytest.approx(supply)
    assert lower - 1e-7 <= least <= upper + 1e-7
    assert upper - lower - 1e-12 <= result["metrics"]["gap_certified"] <= 1e-3


@slow
def test_the_worst_groups_loss_is_within_its_certificate(work):
    (result,) = work.results(*only("worst_group.py"))
    groups, weights = (
        runpy.run_path(ROOT / "docs/examples/worst_group.py")["SIGNED"],
        cp.Variable(4),
    )
    worst = cp.maximum(*(cp.mean(cp.logistic(-rows @ weights)) for rows in groups))
    least = cp.Problem(cp.Minimize(worst), [cp.norm2(weights) <= 3]).solve(cp.CLARABEL)
    weights.value, _ = pair_of(result)
    assert -1e-7 <= worst.value - least <= result["metrics"]["gap_certified"] <= 1e-3


@slow
def test_the_own_loss(work):
    (result,) = work.results(*only("expectile"))
    assert result["metrics"]["gap"] <= result["metrics"]["bound"] < 1e-3


@slow
def test_the_own_measure(work):
    (result,) = work.results(*only("my_measure.py"))
    x = [float(row["value"]) for row in read_csv(f"{result['dir']}/solution.csv")]
    distance = np.linalg.norm(np.subtract(x, [0.7, 0.2, 0.1]))
    assert result["metrics"]["distance_to_signal"] == pytest.approx(distance)
    assert distance <= result["metrics"]["gap"] < 0.05


def test_the_own_set_and_map(work):
    (result,) = work.results(*only("mirror=custom"))
    assert result["metrics"]["alpha"] == 3
    assert result["metrics"]["gap"] <= result["metrics"]["bound"]


def test_the_own_rounds_and_noise(work):
    for result in work.results(*only("my_stream.py")):
        assert 0 < result["metrics"]["gap_certified"] <= result["metrics"]["bound"]


def test_own_parts(work):
    """A multiple of the Euclidean map gives the same run, as eta=auto scales with it."""
    stiff, euclidean = work.results(*only("--config-dir"))
    assert stiff["params"]["mirror._target_"] == "my_parts.Stiff"
    for name in ("gap", "gap_certified", "bound", "bound_observed"):
        assert figures(stiff)[name] == pytest.approx(figures(euclidean)[name], rel=1e-9)


def test_the_own_method_is_shown_whole_and_keeps_its_claim(work):
    page = (ROOT / "docs/extending.md").read_text()
    assert (ROOT / "docs/examples/coin_betting.py").read_text() in page
    ours, *theirs = work.results(*only("CoinBetting"))
    assert [each["params"]["method.stake"] for each in theirs] == [0.1, 10]
    for result in (ours, *theirs):
        assert 0 < result["metrics"]["gap"] <= result["metrics"]["bound"]


def test_polyaks_step_is_shown_whole_and_draws_its_curve(work):
    shown = re.search(r"class Polyak.*?(?=```)", (ROOT / "docs/extending.md").read_text(), re.S)
    assert shown[0] in (ROOT / "docs/examples/classics.py").read_text()
    (result,) = work.results(*only("Polyak"))
    assert result["metrics"]["evaluations"] == 100
    assert float(read_csv(f"{result['dir']}/history.csv")[0]["length"]) > 0


def test_regret_matching_is_shown_whole_and_keeps_its_claim(work):
    shown = re.search(r"class Regret.*?(?=```)", (ROOT / "docs/extending.md").read_text(), re.S)
    assert shown[0] in (ROOT / "docs/examples/regret_matching.py").read_text()
    (result,) = work.results(*only("RegretMatchingPlus"))
    assert 0 < result["metrics"]["gap_certified"] <= result["metrics"]["bound"]
    assert len(read_csv(f"{result['dir']}/opponent.csv")) == 20


def test_the_own_schedule_and_adversary(work):
    (result,) = work.results(*only("spite"))
    assert 0 < result["metrics"]["gap"] <= result["metrics"]["bound"]


def test_the_readme_prints_what_it_shows_and_its_method_runs(work):
    readme = (ROOT / "README.md").read_text()
    blocks = dict(re.findall(r"```(text|python)\n(.*?)```", readme, re.S)[::-1])
    headline, *_, own = (
        shlex.split(line) for line in re.findall(r"^\S*mdrun (\S+=.*)", readme, re.M)
    )
    assert blocks["text"] in work.run(*headline, *QUICK).stdout
    work.write("heavy.py", blocks["python"])
    assert all(0 < each["metrics"]["gap"] < 0.5 for each in work.results(*own))
