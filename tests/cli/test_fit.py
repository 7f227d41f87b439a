"""preset=fit gives scikit-learn's model, and gives way to what the user types."""

import csv

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from support import figures, read_csv, slow

RANDOM = np.random.default_rng(0)
X = RANDOM.lognormal(size=(80, 4)) * [1, 1e4, 0.01, 30]
SIGNAL = X @ [1, -1e-4, 0, 0.01] + RANDOM.normal(size=80)
CLASSES, VALUES = (SIGNAL > 0.5).astype(float), 1e5 + 300 * SIGNAL


def table(work, labels, features=X, name="t.csv"):
    rows = np.column_stack([features, labels])
    np.savetxt(work.folder / name, rows, "%.17g", ",", header="a,b,c,d,y", comments="")
    return f"problem.data={name}", "preset=fit"


def predicted(work, column="prediction"):
    rows = csv.DictReader(work.run("predict", "outputs", "t.csv").stdout.splitlines())
    return np.array([float(row[column]) for row in rows])


def scaled(model, labels):
    return make_pipeline(StandardScaler(), model).fit(X, labels)


def test_the_probabilities_are_scikit_learns(work):
    (result,) = work.results("problem=logistic", *table(work, CLASSES))
    theirs = scaled(LogisticRegression(tol=1e-12), CLASSES).predict_proba(X)[:, 1]
    assert predicted(work, "probability") == pytest.approx(theirs, abs=1e-5)
    assert result["metrics"]["gap_certified"] < 1e-10
    assert "logistic-euclidean-unconstrained" in result["dir"]
    (again,) = work.results("--config-path", result["dir"])
    assert figures(again) == figures(result)


def test_working_sets_stop_at_the_tolerance_too(work):
    keys = "problem=squared", "problem.lasso=60", "method=working_set"
    (result,) = work.results(*keys, *table(work, VALUES))
    assert result["metrics"]["gap_certified"] <= result["params"]["tol"]
    assert result["metrics"]["steps"] < 10


@pytest.mark.parametrize(
    ("keys", "model"), [([], Ridge()), (["problem.lasso=60"], Lasso(60, tol=1e-12))]
)
def test_the_predictions_are_scikit_learns(work, keys, model):
    (result,) = work.results("problem=squared", *table(work, VALUES), *keys)
    assert predicted(work, "prediction") == pytest.approx(
        scaled(model, VALUES).predict(X), abs=0.01
    )
    assert result["metrics"]["gap_certified"] <= result["params"]["tol"]
    if keys:
        assert result["metrics"]["nonzeros"] == np.count_nonzero(model.coef_) + 1 < 5


@slow
def test_the_hinge_gives_a_support_vector_machine(work):
    (result,) = work.results("problem=hinge", *table(work, CLASSES))
    theirs = scaled(SVC(kernel="linear", tol=1e-9), CLASSES).decision_function(X)
    assert predicted(work, "prediction") == pytest.approx(theirs, abs=1e-3)
    assert result["metrics"]["gap_certified"] < 1e-7


@slow
def test_every_loss_that_fits_labels_converges(work):
    work.write("loss.py", "def loss(z, y):\n    return (z - y) ** 2, 2 * (z - y)\n")
    counts = np.random.default_rng(1).poisson(X @ [2, 1e-4, 0, 0.1])
    losses = "problem=l1,squared,huber,pinball,poisson,custom_loss", "problem.function=loss.py:loss"
    for result in work.results(*table(work, counts), "-m", *losses):
        assert result["status"] == "finished"
        assert result["metrics"]["gap_certified"] < 1e-6


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (["problem.ridge=0.5", "steps=3"], {"problem.ridge": 0.5, "steps": 3}),
        (["problem.standardize=false", "steps=3"], {"problem.standardize": False}),
        (["constraint=l1_ball"], {"constraint": "l1_ball", "problem.intercept": True}),
        (["method=adagrad"], {"method": "adagrad", "schedule": "fixed"}),
        (["mode=online"], {"method": "mirror_descent", "schedule": "adaptive"}),
        (["problem.ridge=0"], {"problem.ridge": 0, "tol": None}),
    ],
)
@slow
def test_what_is_typed_wins(work, keys, expected):
    (result,) = work.results("problem=logistic", *table(work, CLASSES), *keys)
    assert {key: result["params"][key] for key in expected} == expected


@slow
def test_the_test_rows_change_nothing_that_is_fitted(work):
    solutions = []
    for factor in (1, 50):
        table(work, CLASSES[:20], factor * X[:20], "held.csv")
        (result,) = work.results("problem=logistic", *table(work, CLASSES), "problem.test=held.csv")
        solutions.append((work.folder / result["dir"] / "raw_weights.csv").read_text())
    assert solutions[0] == solutions[1]


@pytest.mark.parametrize("problem", ["problem=logistic", "problem=game"])
def test_it_needs_data_with_labels(work, problem):
    assert "needs problem.data" in work.run(problem, "preset=fit", expect=2).stderr


@pytest.mark.parametrize("has_a_group", [False, True])
@slow
def test_a_users_own_preset_keeps_working(work, has_a_group):
    work.write(
        f"conf/{'preset' if has_a_group else 'other'}/quick.yaml", "# @package _global_\nsteps: 7\n"
    )
    (result,) = work.results("--config-dir", "conf", "+preset=quick")
    assert result["metrics"]["steps"] == (7 if has_a_group else 1000)


COUNTS = np.random.default_rng(1).poisson(X @ [2, 1e-4, 0, 0.1]).astype(float)
OWN_LOSS = "def loss(z, y):\n    return abs(z - y) ** 3, 3 * (z - y) * abs(z - y)\n"


def scores(work, result, features):
    weights = [row["value"] for row in read_csv(work.folder / result["dir"] / "raw_weights.csv")]
    return np.column_stack([features, np.ones(len(features))]) @ np.array(weights, dtype=float)


@pytest.mark.parametrize(
    "loss",
    [
        "l1",
        "squared",
        "huber",
        "pinball problem.quantile=0.9",
        "poisson",
        "poisson problem.link=log",
        "custom_loss problem.function=loss.py:loss",
        "huber problem.intercept=false",
    ],
)
@slow
def test_the_model_does_not_depend_on_units(work, loss):
    work.write("loss.py", OWN_LOSS)
    models, random = [], np.random.default_rng(2)
    for unit in (1, 1e6, 1e-6):
        features = X * 10 ** random.uniform(-6, 6, size=4)
        keys = table(work, unit * COUNTS, features)
        (result,) = work.results(*f"problem={loss}".split(), *keys)
        found = scores(work, result, features)
        models.append((np.exp(found) if "link=log" in loss else found) / unit)
        # On the orthant the start is 1 in any unit, and from so far the steps stall above tol.
        if (loss, unit) != ("poisson", 1e-6):
            assert not any("not reached" in note for note in result["notes"])
    assert models[0].std() > COUNTS.std() / 2
    for model in models[1:]:
        assert model == pytest.approx(models[0], abs=1e-4 * COUNTS.std())


@pytest.mark.parametrize("loss", ["l1", "huber", "huber problem.delta=1", "pinball"])
@slow
def test_prices_get_no_flat_model(work, loss):
    prices = zip(range(50, 151, 20), [200, 262, 318, 381, 440, 499], strict=True)
    work.write("t.csv", "area,price\n" + "".join(f"{a},{p}000\n" for a, p in prices))
    (result,) = work.results(*f"problem={loss}".split(), "problem.data=t.csv", "preset=fit")
    assert result["metrics"]["rmse"] < (16_000 if loss == "huber" else 2000)
    if "delta" in loss:
        assert result["params"]["problem.delta"] == 1


def test_without_an_intercept_the_line_goes_through_zero(work):
    work.write("t.csv", "x,y\n" + "".join(f"{x},{2.5 * x}\n" for x in range(1, 41)))
    keys = "problem=squared", "problem.data=t.csv", "preset=fit", "problem.intercept=false"
    (result,) = work.results(*keys)
    assert scores(work, result, [[0], [40]]) == pytest.approx([0, 100], rel=0.01)


@slow
def test_counts_get_the_log_link_only_where_the_identity_refuses(work):
    (result,) = work.results("problem=poisson", *table(work, COUNTS))
    assert result["params"]["problem.link"] == "identity"
    keys = "problem=poisson", *table(work, COUNTS, X - 1)
    (result,) = work.results(*keys)
    assert any("problem.link=log" in note for note in result["notes"])
    theirs = PoissonRegressor(alpha=COUNTS.mean() / 80, solver="newton-cholesky", tol=1e-12)
    expected = np.log(scaled(theirs, COUNTS).predict(X))
    assert scores(work, result, X - 1) == pytest.approx(expected, abs=1e-5)
    assert result["metrics"]["gap_certified"] <= result["params"]["tol"]
    (again,) = work.results("--config-path", result["dir"])
    assert figures(again) == figures(result)
    assert "0 or more" in work.run(*keys, "problem.link=identity", expect=2).stderr


@slow
def test_the_log_link_allows_negative_weights_and_predicts_counts(work):
    keys = "problem=poisson", "problem.link=log", "schedule=backtracking", "problem.test=t.csv"
    keys += table(work, COUNTS, -X)[0], "problem.standardize=true", "problem.intercept=true"
    (result,) = work.results(*keys)
    theirs = scaled(PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12), COUNTS)
    assert predicted(work) == pytest.approx(theirs.predict(X), rel=1e-5)
    error = np.sqrt(np.mean((theirs.predict(X) - COUNTS) ** 2))
    assert result["metrics"]["test_rmse"] == pytest.approx(error, rel=1e-5)
    (result,) = work.results(*keys, "constraint=orthant", "steps=2")
    assert result["params"]["constraint"] == "orthant"


@pytest.mark.parametrize("held_out", [[], ["problem.test=0.25"]])
@slow
def test_a_quantile_is_judged_against_the_best_constant(work, held_out):
    keys = "problem=pinball", "problem.quantile=0.9", *table(work, VALUES), *held_out
    said = work.run(*keys, "tracking.enabled=false", "report=false").stdout
    assert "better than the best constant" in " ".join(said.split())
    assert "RMSE" not in said


@slow
def test_sparse_rows_that_are_too_large_to_centre_are_only_scaled(work):
    work.write("d.svm", "".join(f"{i % 2} {i + 1}:{1 + i % 3}\n" for i in range(30_000)))
    keys = ["preset=fit", "problem=logistic", "problem.data=d.svm", "steps=2", "reference=none"]
    assert work.results(*keys)[0]["params"]["problem.standardize"] == "scale"
    assert "Centring" in work.run(*keys, "problem.standardize=true", expect=2).stderr
