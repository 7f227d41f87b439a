"""A poor answer is explained, a good one is not, and the keys that are named mend it."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, slow

RANDOM = np.random.default_rng(0)
ROWS, NOISE = RANDOM.normal(size=(200, 3)), RANDOM.normal(size=200)
SCORES = ROWS @ [2.0, -1.0, 0.5]
LABELS = SCORES + 0.5 * NOISE
FORECASTS = LABELS[:, None] + ROWS * [0.2, 2, 3]
BALL = "problem=squared constraint=l2_ball mirror=euclidean"
FAST = f"{BALL} schedule=backtracking"
CAUSES = ("scales differ", "need an intercept", "binds", "barely moved", "not converged")


def run(work, keys, rows=ROWS, labels=LABELS):
    table = np.column_stack([rows, labels])
    np.savetxt(work.folder / "d.csv", table, delimiter=",", header="a,b,c,y", comments="")
    results = work.results("problem.data=d.csv", *keys.split())
    best = min(results, key=lambda result: result["metrics"]["objective"])
    return best["metrics"], json.loads(Path(best["dir"], "result.json").read_text())["advice"]


@pytest.mark.parametrize(
    ("keys", "rows", "labels", "causes"),
    [
        (FAST, ROWS, LABELS, ["binds"]),
        (f"{FAST} constraint.radius=5", ROWS, LABELS + 3, ["need an intercept"]),
        (f"{BALL} constraint.radius=5 steps=3", ROWS, LABELS, ["not converged"]),
        pytest.param(
            f"{BALL} constraint.radius=5 eta=1e-6",
            *(ROWS, LABELS, ["barely moved", "not converged"]),
            marks=slow,
        ),
        pytest.param(
            f"{BALL} constraint.radius=5",
            *(ROWS * [1, 1, 1000], LABELS, ["scales differ", "barely moved", "not converged"]),
            marks=slow,
        ),
        pytest.param(
            "problem=squared", ROWS, 5 * LABELS + 30, ["need an intercept", "binds"], marks=slow
        ),
        pytest.param(
            "problem=squared mode=online",
            FORECASTS + 100,
            LABELS + 100,
            ["barely moved"],
            marks=slow,
        ),
    ],
)
def test_the_cause_is_named_and_the_keys_mend_it(work, keys, rows, labels, causes):
    before, advice = run(work, keys, rows, labels)
    assert [cause for cause in CAUSES if cause in advice] == causes
    assert ("preset=fit" in advice) == ("online" not in keys)
    after, advice = run(work, f"{keys} {advice.split('dd: ')[1]}", rows, labels)
    assert after["rmse"] < 0.8 * before["rmse"]
    assert advice is None


@slow
@pytest.mark.parametrize(
    ("keys", "rows", "labels"),
    [
        (f"{FAST} constraint.radius=2.1", ROWS, LABELS),  # It binds, but at little cost.
        (f"{FAST} constraint.radius=5", ROWS, LABELS + 0.2),
        (f"{FAST} constraint.radius=5 problem.ridge=3", ROWS, LABELS),
        (f"{FAST} constraint.radius=5 tol=100", ROWS, LABELS),
        (f"{FAST} constraint.radius=5", ROWS, NOISE),  # There is nothing to learn.
        (f"{FAST} constraint.radius=5 steps=20000", ROWS * [1, 1, 60], LABELS),
        ("problem=squared mode=online method=adahedge", FORECASTS + 1, LABELS),
    ],
)
def test_a_good_run_that_only_looks_like_a_poor_one_gets_no_advice(work, keys, rows, labels):
    assert run(work, keys, rows, labels)[1] is None


@slow
@pytest.mark.parametrize("problem", ["logistic", "hinge", "squared", "huber", "l1"])
def test_the_preset_helps_where_it_is_named(work, problem):
    labels = np.sign(LABELS - 1) if problem in ("logistic", "hinge") else LABELS + 50
    data = ROWS * [0.01, 1, 100], labels
    before, advice = run(work, f"problem={problem}", *data)
    assert "preset=fit" in advice
    after, advice = run(work, f"problem={problem} preset=fit", *data)
    assert after["objective"] < 0.6 * before["objective"]
    assert advice is None


@slow
def test_a_sweep_gets_one_line_and_none_if_a_run_is_good(work):
    run(work, FAST)
    keys = "problem.data=d.csv", *FAST.split(), *QUICK, "-m"
    assert work.run(*keys, "constraint.radius=0.1,0.2,0.5,1").stderr.count("Advice") == 1
    assert "Advice" not in work.run(*keys, "constraint.radius=0.1,0.2,0.5,5").stderr


def test_a_regression_on_the_simplex_is_compared_with_the_training_mean(work):
    metrics, _ = run(work, "problem=squared mode=online problem.test=0.25")
    assert metrics["rmse_mean"] == pytest.approx(LABELS[:150].std())
    errors = LABELS[150:] - LABELS[:150].mean()
    assert metrics["test_rmse_mean"] == pytest.approx(np.sqrt(np.mean(errors**2)))


@slow
def test_a_long_column_name_is_given_whole(work):
    name = "the_" + 15 * "very_" + "wide_column"
    table = np.column_stack([ROWS * [1, 1, 1000], LABELS])
    np.savetxt(work.folder / "d.csv", table, delimiter=",", header=f"a,b,{name},y", comments="")
    (result,) = work.results("problem.data=d.csv", *BALL.split(), "constraint.radius=5")
    assert name in json.loads(Path(result["dir"], "result.json").read_text())["advice"]


@slow
@pytest.mark.parametrize(
    "the_set",
    [
        "constraint=box mirror=euclidean constraint.lower=[0,-.2,0] constraint.upper=[.1,.1,.3]",
        "constraint=box mirror=entropy constraint.lower=0 constraint.upper=[.1,.1,.3]",
        "constraint.cap=0.4",
    ],
)
def test_the_keys_mend_a_cap_or_a_box_of_lists_that_binds(work, the_set):
    keys = f"problem=squared schedule=backtracking {the_set}"
    before, advice = run(work, keys, labels=3 * LABELS)
    assert "binds" in advice
    assert ("Remove constraint.cap" in advice) == ("cap" in the_set)
    keys = f"{keys.removesuffix('constraint.cap=0.4')} {advice.rpartition(': ')[2]}"
    assert run(work, keys, labels=3 * LABELS)[0]["objective"] < before["objective"] / 2


@slow
def test_advice_to_leave_simplices_can_be_followed(work):
    rows = np.random.default_rng(0).normal(size=(60, 4))
    table = np.column_stack([rows, rows @ [30, -20, 10, 40]])
    work.write("rows.csv", "a,b,c,d,y\n" + "\n".join(",".join(map(str, row)) for row in table))
    keys = "problem=squared", "problem.data=rows.csv", "constraint=simplices"
    (poor,) = work.results(*keys, "constraint.sizes=2", "constraint.radius=[1,2]")
    (advice,) = (note for note in poor["notes"] if "Remove constraint.sizes" in note)
    (good,) = work.results(*keys, *advice.rpartition(": ")[2].split())
    assert good["metrics"]["objective"] < poor["metrics"]["objective"] / 2
