"""Each study shows what it says it shows."""

from pathlib import Path

import numpy as np
import pytest
from support import read_csv, slow

from mdrun.runner.choices import descriptions


def study(work, name, *keys):
    """For each combination of these keys, each metric as an array over the rest of the grid."""
    results = work.results(f"study={name}")
    assert {each["status"] for each in results} == {"finished"}

    def metric(metric_name, *values):
        chosen = [each for each in results if tuple(each["params"][key] for key in keys) == values]
        assert chosen
        return np.array([each["metrics"].get(metric_name, np.nan) for each in chosen])

    return metric


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def test_every_study_has_a_test():
    assert all(f"test_{name}" in globals() for name in descriptions("study"))


@slow
def test_dimension(work):
    of = study(work, "dimension", "mirror")
    entropy, euclid = of("gap", "entropy"), of("gap", "euclidean")
    assert entropy.max() < 0.1
    assert euclid[-1] > 1
    assert np.all(entropy < euclid)


@slow
def test_step_size(work):
    of = study(work, "step_size", "mirror")
    for mirror in ("entropy", "euclidean"):
        gaps, scales = of("gap", mirror), of("eta", mirror) / of("eta_auto", mirror)
        assert scales[of("bound", mirror).argmin()] == pytest.approx(1)
        assert 0.1 < scales[gaps.argmin()] < 10
        assert min(gaps[0], gaps[-1]) > 10 * gaps.min()


@slow
def test_experts(work):
    of = study(work, "experts", "method", "problem.adversary")
    assert np.all(of("gap", "follow_leader", "adaptive") > 0.89)
    for adversary in ("random", "one_good", "switch", "adaptive"):
        assert np.all(of("gap", "mirror_descent", adversary) < 0.03)
    page = Path(work.run("report").stdout.strip()).read_text()
    assert "Which methods withstand every adversary?" in page
    assert "0.9 for follow_leader" in page
    assert "Best:" not in page


@slow
def test_anytime(work):
    of = study(work, "anytime", "schedule", "method")
    assert of("gap", "inv_sqrt", "mirror_descent") == pytest.approx(1 / 3, abs=0.005)
    assert np.isnan(of("bound", "inv_sqrt", "mirror_descent")).all()
    for cure in [("inv_sqrt", "dual_averaging"), ("fixed", "mirror_descent")]:
        assert slope(of("steps", *cure), of("gap", *cure)) < -0.49


@slow
def test_rates(work):
    of = study(work, "rates", "worst_case")
    t = of("steps", "accelerated")
    for name, rate in [
        ("offline_euclidean", t**-0.5),
        ("strongly_convex", (1 + np.log(t)) / t),
        ("smooth_euclidean", 1 / t),
        ("accelerated", (t + 1.0) ** -2),
    ]:
        assert slope(t, of("bound", name)) == pytest.approx(slope(t, rate), abs=1e-6)
        assert slope(t, of("gap", name)) == pytest.approx(slope(t, rate), abs=0.02)


@slow
def test_worst_cases(work):
    """A bound with a loose constant would fail here."""
    of = study(work, "worst_cases", "worst_case")
    reached = {
        "offline_euclidean": 0.99,
        "offline_entropy": 0.9,
        "online_euclidean": 0.99,
        "online_entropy": 0.95,
        "smooth_euclidean": 0.49,
        "smooth_entropy": 0.63,
        "accelerated": 0.9,
        "strongly_convex": 0.9,
    }
    for name, least in reached.items():
        assert least <= of("ratio", name) <= 1 + 1e-9, name


@slow
def test_exp3_comes_near_its_bound_on_average(work):
    results = work.results("worst_case=exp3", "-m", "seed=range(40)")
    assert 0.6 < np.mean([each["metrics"]["ratio"] for each in results]) < 1


@slow
def test_paths(work):
    results = work.results("study=paths")
    ends = []
    for result in results:
        rows = read_csv(f"{result['dir']}/path.csv")
        path = np.array([[float(cell) for cell in row.values()] for row in rows])[:, 1:]
        assert path[0] == pytest.approx(result["params"]["start"])
        assert path.sum(axis=1) == pytest.approx(1)
        solution = read_csv(f"{result['dir']}/solution.csv")
        assert path[-1] == pytest.approx([float(row["value"]) for row in solution])
        ends.append(tuple(path[1].round(3)))
    assert len(set(ends)) == 4


@slow
def test_acceleration(work):
    of = study(work, "acceleration", "method", "schedule")
    plain, searched = (of("evaluations", "mirror_descent", s) for s in ("smooth", "backtracking"))
    momentum, restarted = of("evaluations", "accelerated", "smooth")
    assert max(searched, momentum) < plain / 3
    assert restarted < momentum


@slow
def test_tracking(work):
    of = study(work, "tracking", "method")
    for method in ("adahedge", "fixed_share"):
        plain, follower = of("objective", method)
        assert follower < min(plain, *of("objective", "mirror_descent")) - 0.1
        assert 0 < of("gap_tracking", method)[1] <= of("bound_tracking", method)[1]


@slow
def test_optimism(work):
    regrets = {}
    for result in work.results("study=optimism"):
        history = read_csv(Path(result["dir"]) / "history.csv")
        steps, regret = (
            np.array([float(row[name]) for row in history]) for name in ("step", "regret_running")
        )
        regrets[result["params"]["method"]] = regret[steps <= 1000].max(), regret.max()
    early, ever = regrets["optimistic"]
    assert early == ever < 3
    early, ever = regrets["mirror_descent"]
    assert ever > 5 * early > 0


@slow
def test_games(work):
    plain, optimistic = work.results("study=games")
    gaps = [float(row["gap_certified"]) for row in read_csv(f"{plain['dir']}/history.csv")]
    assert min(gaps[-20:]) > gaps[0] > 0.1
    assert optimistic["metrics"]["gap_certified"] < 1e-3
    assert len(read_csv(f"{optimistic['dir']}/opponent.csv")) == 3
    page = Path(work.run("report").stdout.strip()).read_text()
    assert "for PlainWeights; " in page


@slow
def test_saddles(work):
    of = study(work, "saddles", "method")
    for method in ("mirror_descent", "optimistic", "mirror_prox"):
        assert of("gap_certified", method) < min(0.05, of("bound", method)[0])
        last = of("gap_certified_last", method)
        assert last > 1 if method == "mirror_descent" else last < 1e-4
    page = Path(work.run("report").stdout.strip())
    assert "That of the last point is 1.4 for mirror_descent" in page.read_text()
    # A lower f(x, y) is no better, so its distance from the least one cannot stand in for a gap.
    drawn = (page.parent / "gap_against_t.csv").read_text()
    assert repr(float(of("gap_certified", "mirror_descent")[0])) in drawn


@slow
def test_tight(work):
    assert study(work, "tight")("ratio") == pytest.approx(1)


@slow
def test_classifier(work):
    of = study(work, "classifier")
    assert of("accuracy").min() > 0.95
    assert of("ratio").max() < 1


@slow
def test_tomography(work):
    of = study(work, "tomography", "mirror", "method")
    burg = of("gap", "burg", "mirror_descent")
    assert of("gap", "burg", "accelerated") < burg / 10
    assert max(of("gap", each, "mirror_descent") for each in ("entropy", "euclidean")) < burg / 100
