"""What a run measures, through the command: measure, point, checkpoints and instance_seed, a
user's own keys of those names, and held-out scores as curves."""

from pathlib import Path

import numpy as np
import pytest
from support import QUICK, figures, read_csv, slow, tracked_runs

import mdrun

pytestmark = slow
RANDOM = np.random.default_rng(0)
FEATURES, SIGNAL = RANDOM.normal(size=(40, 2)), np.array([1.0, -2.0])
LABELS = FEATURES @ SIGNAL + 0.3 * RANDOM.normal(size=40)
FREE = ["constraint=unconstrained", "mirror=euclidean", "eta=0.2", "steps=12"]
TABLE = [*FREE, "problem=squared", "problem.data=train.csv"]
GENERATED = [*FREE, "problem=squared", "dim=3", "problem.samples=20"]
SEARCH = ["stress", "steps=4", "stress.budget=400"]
OWN = """
import numpy as np, mdrun

SIGNAL = np.loadtxt(__file__.replace("own.py", "signal.txt"))

def error(x, t):
    return np.linalg.norm(x - SIGNAL)

def both(x, t):
    return {"first": x[0], "when": t}

def raises(x, t):
    return 1 / (t - 3)

def wordy(x, t):
    return "small"

def silent(x, t):
    pass

class Descent(mdrun.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = x - run.eta * (yield x)

class Squares(mdrun.Squared):
    pass
"""


@pytest.fixture(autouse=True)
def files(work, monkeypatch):
    monkeypatch.chdir(work.folder)
    work.write("own.py", OWN)
    write_tables(LABELS)


def write_tables(labels, signal=SIGNAL):
    table, form = np.column_stack([FEATURES, labels]), {"delimiter": ",", "comments": ""}
    np.savetxt("train.csv", table[:30], header="a,b,y", **form)
    np.savetxt("test.csv", table[30:], header="a,b,y", **form)
    np.savetxt("signal.txt", signal)


def judged_points(point, labels=LABELS, slope=lambda z, y: z - y):
    """Those of gradient descent after 1 … 12 steps."""
    rows, plays = FEATURES[:30], [np.zeros(2)]
    for _ in range(12):
        plays.append(plays[-1] - 0.2 * slope(rows @ plays[-1], labels[:30]) @ rows / 30)
    means = np.cumsum(plays[:-1], axis=0) / np.arange(1, 13)[:, None]
    return np.array(plays[1:]) if point == "last" else means


def curve(result, name):
    return [float(row[name]) for row in read_csv(Path(result["dir"], "history.csv"))]


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
@pytest.mark.parametrize("method", ["", "method=custom method.function=own.py:Descent"])
def test_a_measure_and_the_held_out_scores_are_those_of_the_judged_point(work, unit, method):
    write_tables(unit * LABELS, unit * SIGNAL)
    keys = [*TABLE, *method.split(), "problem.test=test.csv", "measure=own.py:error"]
    for result in work.results(*keys, "checkpoints=[2,5]", "-m", "point=auto,mean,last"):
        points = judged_points(result["params"]["point"])[[1, 4, 11]]
        rmse = np.sqrt(np.mean((points @ FEATURES[30:].T - LABELS[30:]) ** 2, axis=1))
        assert curve(result, "step") == [2, 5, 12]
        for name, wanted in {
            "error": unit * np.linalg.norm(points - SIGNAL, axis=1),
            "test_rmse": unit * rmse,
            "test_objective": (unit * rmse) ** 2 / 2,
        }.items():
            assert curve(result, name) == pytest.approx(wanted, rel=1e-10, abs=0)
            assert result["metrics"][name] == curve(result, name)[-1]
        assert "test_rmse_mean" in result["metrics"]


def test_held_out_curves_of_step_sizes_that_advance_together_and_of_a_users_class(work):
    signs = np.sign(LABELS)
    write_tables(signs)
    keys = [*TABLE, "problem.test=test.csv", "checkpoints=all", "workers=1"]
    _, result = work.results(*keys, "problem=logistic", "-m", "eta=5,0.2")
    points = judged_points("mean", signs, lambda z, y: -y / (1 + np.exp(y * z)))
    hits = (points @ FEATURES[30:].T > 0) == (signs[30:] > 0)
    assert curve(result, "test_accuracy") == pytest.approx(hits.mean(axis=1))
    (ours,), (theirs,) = work.results(*keys), work.results(*keys, "problem._target_=own.Squares")
    assert curve(theirs, "test_rmse") == pytest.approx(curve(ours, "test_rmse"))


def test_an_online_runs_held_out_curve_ends_at_its_solution(work):
    (result,) = work.results(*TABLE, "problem.test=test.csv", "mode=online")
    x = [float(row["value"]) for row in read_csv(Path(result["dir"], "solution.csv"))]
    wanted = np.sqrt(np.mean((FEATURES[30:] @ x - LABELS[30:]) ** 2))
    assert curve(result, "test_rmse")[-1] == pytest.approx(wanted)


def test_a_run_without_the_keys_has_no_trace_of_them(work):
    (result,) = work.results(*TABLE)
    saved = Path(result["dir"], "config.yaml").read_text()
    assert not any(key in saved for key in ("measure", "point:", "instance_seed", "mdrun_keys"))
    assert "test_" not in Path(result["dir"], "history.csv").read_text()


def test_keys_and_curves_reach_mlflow_and_load(work):
    keys = ["measure=own.py:both", "point=last", "instance_seed=4", "checkpoints=[3,7]"]
    work.run(*TABLE, *keys, "problem.test=0.25", "report=false")
    (run,), curves = tracked_runs(store := work.store()), mdrun.load().curves
    assert {f"{key}={value}".replace(" ", "") for key, value in run.data.params.items()} >= {*keys}
    assert "mdrun_keys" not in run.data.params
    assert list(curves.when) == [3, 7, 12]
    for name in ("first", "when", "test_objective", "test_rmse", "passes"):
        logged = {each.step: each.value for each in store.get_metric_history(run.info.run_id, name)}
        assert logged[12] == curves[name].iloc[-1]
        assert name == "passes" or logged == dict(zip(curves.step, curves[name], strict=True))


@pytest.mark.parametrize("problem", [GENERATED, [*TABLE, "problem.test=0.25"]])
def test_instance_seed_picks_the_instance_and_seed_the_draws(work, problem):
    def optima(*keys):
        results = work.results(*problem, "mode=stochastic", "-m", *keys)
        assert len({each["metrics"]["objective"] for each in results}) == len(results)
        return [each["metrics"]["optimum"] for each in results]

    three, four = optima("seed=3,4")
    assert three != four
    assert optima("instance_seed=3,4", "seed=0,1") == [three, three, four, four]
    assert optima("instance_seed=null", "seed=4") == [four]


def test_the_data_command_holds_out_the_rows_of_instance_seed(work):
    def shown(key):
        return work.run("data", "train.csv", "problem=squared", "problem.test=0.5", key).stdout

    assert shown("instance_seed=3") == shown("seed=3") != shown("+instance_seed=3")


def test_a_large_instances_optimum_is_kept_once_for_all_seeds(work):
    keys = [*FREE, "problem=squared", "dim=20", "problem.samples=10000", "-m"]
    work.results(*keys, "instance_seed=5", "seed=0,1")
    work.results(*keys, "seed=5")
    assert len(list(work.folder.glob("outputs/references/*.npz"))) == 1
    work.results(*keys, "instance_seed=6", "seed=5")
    assert len(list(work.folder.glob("outputs/references/*.npz"))) == 2


def test_a_run_replays_from_elsewhere_and_takes_further_keys(work):
    keys = [*TABLE, "problem.test=0.25", "measure=own.py:error", "instance_seed=3"]
    (first,), (last,) = work.results(*keys), work.results(*keys, "point=last")
    replay, elsewhere = ["--config-path", first["dir"]], work.write("away/empty", "").parent
    assert figures(work.results(*replay, cwd=elsewhere)[0]) == figures(first)
    assert figures(work.results(*replay, "point=last")[0]) == figures(last) != figures(first)
    assert "error" not in work.results(*replay, "measure=null")[0]["metrics"]


def test_resume_repeats_a_run_whose_measure_or_its_data_has_changed(work):
    def resumed():
        return work.results(*TABLE, "measure=own.py:error", "resume=true")[0]

    first = resumed()
    assert resumed()["dir"] == first["dir"]
    work.write("own.py", OWN.replace("return np.linalg", "return 2 * np.linalg"))
    assert resumed()["metrics"]["error"] == 2 * first["metrics"]["error"]
    np.savetxt("signal.txt", 0 * SIGNAL)
    assert resumed()["metrics"]["error"] != 2 * first["metrics"]["error"]


@pytest.mark.parametrize(
    ("keys", "code", "said"),
    [
        ("measure=own.py:raises", 1, "at step 3 (own.py, line 13)"),
        ("measure=own.py:wordy", 1, "own.py, line 15"),
        ("measure=own.py:silent", 1, "own.py, line 18"),
        ("measure=own.py:eror", 2, "Did you mean error"),
        ("measure=3", 2, "FILE.py:NAME"),
        ("mesure=own.py:error", 2, "Did you mean measure"),
        ("point=lats", 2, "Did you mean last"),
        ("point=last mode=online", 2, "remove point"),
        ("instance_seed=-1 problem.test=0.25", 2, "instance_seed must be"),
        ("instance_seed=1", 0, "instance_seed is not used"),
        ("checkpoints=[0,3]", 2, "checkpoints"),
        ("+point=last", 0, "point is a key of your own"),
        ("+measure=own.py:raises", 0, "measure is a key of your own"),
    ],
)
def test_a_slip_is_named(work, keys, code, said):
    assert said in work.run(*QUICK, *TABLE, *keys.split(), expect=code).stderr


@pytest.mark.parametrize("key", ["measure", "point", "instance_seed"])
@pytest.mark.parametrize(
    "keys",
    [
        "+KEY=3 problem.ridge=${KEY}",
        "-m +KEY=1,3 problem.ridge=${KEY}",
        "+KEY=1 KEY=3 problem.ridge=${KEY}",
        "+KEY.size=3 problem.ridge=${KEY.size}",
        "--config-dir keyed --config-name mine KEY=3 problem.ridge=${KEY}",
        "--config-dir grouped +KEY=strong problem.ridge=${KEY.size}",
        "--config-dir grouped --config-name mine KEY=strong problem.ridge=${KEY.size}",
    ],
)
def test_a_users_own_key_stays_theirs(work, key, keys):
    work.write("keyed/mine.yaml", f"defaults: [config, _self_]\n{key}: 1\n")
    work.write("grouped/mine.yaml", f"defaults: [config, {{{key}: weak}}, _self_]\n")
    work.write(f"grouped/{key}/weak.yaml", "size: 1\n")
    work.write(f"grouped/{key}/strong.yaml", "size: 3\n")
    theirs = work.results(*GENERATED, *keys.replace("KEY", key).split())[-1]
    assert figures(theirs) == figures(work.results(*GENERATED, "problem.ridge=3")[0])
    assert figures(work.results("--config-path", theirs["dir"])[0]) == figures(theirs)


def test_a_config_file_sets_the_keys_that_it_lists(work):
    work.write("mine.yaml", "defaults: [config, _self_]\npoint: last\nmdrun_keys: [point]\n")
    (listed,) = work.results("--config-name", "mine.yaml", *GENERATED, "instance_seed=2")
    assert figures(listed) == figures(work.results(*GENERATED, "point=last", "seed=2")[0])


def test_a_python_sweep_takes_the_keys_and_gives_each_run_a_fresh_measure():
    calls = []

    def counted(x, t):
        calls.append(t)
        return {"calls": len(calls), "first": x[0]}

    keys = {"point": ["mean", "last"], "checkpoints": [[2, 5]], "instance_seed": None, "workers": 1}
    curves = mdrun.sweep(*QUICK, *TABLE, measure=counted, **keys).curves
    for point, rows in curves.groupby("point"):
        assert list(rows.calls) == [1, 2, 3]
        assert list(rows["first"]) == pytest.approx(judged_points(point)[[1, 4, 11], 0])
    counts = mdrun.sweep(*QUICK, *TABLE, checkpoints={"few": 2, "every": "all"}).curves
    assert counts.groupby("checkpoints").size().to_dict() == {"few": 2, "every": 12}
    counts = mdrun.sweep(*QUICK, *TABLE, checkpoints=[2, 5]).curves
    assert counts.groupby("checkpoints").size().to_dict() == {2: 2, 5: 5}


@pytest.mark.parametrize("schedule", ["fixed", "inv_sqrt"])
@pytest.mark.parametrize("point", ["mean", "last"])
def test_stress_judges_and_measures_the_chosen_point(work, schedule, point):
    (found,) = work.results(
        *SEARCH, f"schedule={schedule}", f"point={point}", "measure=own.py:both"
    )
    plays = [float(row["x0"]) for row in read_csv(Path(found["dir"], "plays.csv"))]
    wanted = plays[4] if point == "last" else np.mean(plays[:4])
    assert found["metrics"]["first"] == pytest.approx(wanted)
    (replayed,) = work.results("--config-path", found["dir"])
    assert figures(replayed).items() <= figures(found).items() and "first" in replayed["metrics"]


def test_stress_ignores_no_key_silently(work):
    assert "Remove instance_seed" in work.run(*SEARCH, *QUICK, "instance_seed=1", expect=2).stderr
    assert "checkpoints is not used" in work.run(*SEARCH, *QUICK, "checkpoints=[2]").stderr
    assert "checkpoints is not used" not in work.run(*SEARCH, *QUICK, "checkpoints=all").stderr
