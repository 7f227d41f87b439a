"""Which setting is best, on made-up runs whose right answer is known, and on real ones."""

import itertools
import math
import shutil

import numpy as np
import pytest
from support import QUICK, ROOT, read_csv, slow

import mdrun
from mdrun.errors import InputError
from mdrun.results import folders, lookup, manifest, ranking
from mdrun.results.controls import Controls
from mdrun.results.loaded import SweepResult
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.report import latex, style
from mdrun.results.report.page import pictures, write_report
from mdrun.results.text import csv_bytes
from mdrun.results.verdict import cautions, verdict
from mdrun.runner.ranking_keys import check_score


class Made:
    """A stored sweep. `metrics` gives a run's from its params, or None if it fails."""

    def __init__(self, folder, metrics, grid, fixed=None, **ranks):
        self.sweep = Manifest(folder / "runs/one", True, "mdrun", list(grid), "", **ranks)
        self.sweep.folder.mkdir(parents=True)
        for i, values in enumerate(itertools.product(*grid.values())):
            params = dict(zip(grid, values, strict=True)) | (fixed or {})
            record, files = Record("failed", f"run {i}", params, "It overflowed."), {}
            if found := metrics(params):
                found = {"steps": 2, "eta": params.get("eta", 1)} | found
                record.status, record.data = "finished", {"rows": 9}
                record.metrics = {name: float(value) for name, value in found.items()}
                rows = [[1, 2 * found["gap"]], [2, found["gap"]]]
                files = {"history.csv": csv_bytes(["step", "gap"], rows)}
            folders.save_run(self.sweep.folder / str(i), record, files)
            self.sweep.entries.append({"folder": f"one/{i}"})
        self.sweep.save()
        self.found, self.groups = mdrun.load(folder), ranking.of_sweep(self.sweep)
        self.best = [group.settings for group in ranking.winners(self.groups)]
        self.said = " ".join([verdict(self.groups), *cautions(self.groups)])

    def figures(self, **controls):
        groups = ranking.of_sweep(self.sweep, labels=controls.get("labels"))
        with style.drawing():
            return {each.name: each for each in pictures(groups, Controls(**controls))}


def legend(picture):
    return [text.get_text() for text in picture.figure.legends[0].get_texts()]


def fitted(key):
    return lambda p: {"gap": p[key], "test_objective": abs(p[key] - 2) + 1}


@pytest.mark.parametrize(
    "key", ["problem.lasso", "problem.ridge", "penalty.strength", "constraint.radius"]
)
def test_the_best_held_out_loss_wins_among_penalties_and_sets(tmp_path, key):
    made = Made(tmp_path, fitted(key), {key: [1, 2, 4]})
    assert made.best == [{key: 2}]
    assert "optimistic" in made.said
    assert list(made.found.summary()[key]) == [2, 1, 4]
    assert lookup.one_run(tmp_path).params[key] == 2
    assert ranking.best_figure(made.groups) == {}


@pytest.mark.parametrize("key", ["penalty", "penalty.strength", "problem.lasso", "instance_seed"])
def test_gaps_do_not_compete_across_penalties_or_instances(tmp_path, key):
    made = Made(tmp_path / "a", lambda p: {"gap": p[key]}, {key: [1, 2]})
    assert made.best == []
    assert "none is best" in made.said
    made = Made(tmp_path / "b", lambda p: {"gap": p[key] / p["eta"]}, {key: [1, 2], "eta": [1, 3]})
    assert made.best == [{key: 1, "eta": 3}, {key: 2, "eta": 3}]
    assert f"eta=3 has the lowest gap in 2 of 2 cases of {key}" in made.said


@pytest.mark.parametrize("key", ["problem", "problem.test", "problem.delta", "instance_seed"])
def test_held_out_losses_compete_only_on_one_loss_and_the_same_rows(tmp_path, key):
    made = Made(tmp_path, fitted("problem.lasso"), {key: [1, 2], "problem.lasso": [1, 2]})
    assert made.best == [{key: value, "problem.lasso": 2} for value in (1, 2)]


def test_a_model_without_a_finite_held_out_loss_only_loses(tmp_path):
    def metrics(p):
        return fitted("problem.lasso")(p) if p["problem.lasso"] else {"gap": 0}

    made = Made(tmp_path, metrics, {"problem.lasso": [0, 1, 2]})
    assert list(made.found.summary()["problem.lasso"]) == [2, 1, 0]


def test_held_out_rows_do_not_choose_among_step_sizes(tmp_path):
    made = Made(tmp_path, fitted("eta"), {"eta": [1, 2, 4]})
    assert made.best == [{"eta": 1}]
    assert "optimistic" not in made.said


@pytest.mark.parametrize(("work", "best"), [("evaluations", "b"), ("passes", "a")])
def test_with_tol_the_least_work_wins_among_those_that_reached_it(tmp_path, work, best):
    def metrics(p):
        gap, count = {"a": (1e-9, 90), "b": (9e-7, 40), "short": (2e-6, 10)}[p["method"]]
        passes = {"passes": 100 / count} if work == "passes" else {}
        return {"gap": gap, "gap_certified": gap, "evaluations": count} | passes

    made = Made(tmp_path, metrics, {"method": ["short", "a", "b"]}, {"tol": 1e-6})
    assert f"Best: method={best}, with {work}" in made.said
    assert "did not reach tol, and rank last: method=short" in made.said
    assert list(made.found.summary().method)[::2] == [best, "short"]
    assert ranking.best_figure(made.groups) == {"best_gap": 1e-9}


def test_a_looser_tol_does_not_win_by_its_lesser_work(tmp_path):
    def metrics(p):
        return {"gap": p["tol"], "gap_certified": p["tol"], "evaluations": 1 / p["tol"]}

    assert Made(tmp_path, metrics, {"tol": [0.1, 0.01]}).best == [{"tol": 0.01}]


def tuning(p):
    """The best step is inside the grid for adagrad, and beyond it for mirror descent."""
    best, floor = {"adagrad": (0.1, 2), "mirror_descent": (10, 1)}[p["method"]]
    return {"gap": floor + 2 * abs(math.log10(p["eta"] / best)) + 0.01 * p["seed"]}


TUNED = {"method": ["mirror_descent", "adagrad"], "eta": [0.01, 0.1, 1.0], "seed": [0, 1, 2]}


def test_each_method_is_compared_at_its_own_best_step(tmp_path):
    made = Made(tmp_path, tuning, TUNED, best_over=["eta"])
    table = made.found.summary()
    assert list(table)[:5] == ["method", "eta", "runs", "failed", "at_edge"]
    assert table[["method", "eta", "at_edge"]].to_numpy().tolist() == [
        ["adagrad", 0.1, False],
        ["mirror_descent", 1, True],
    ]
    assert list(table.gap) == pytest.approx([2.01, 3.01])
    assert list(table.gap_se) == pytest.approx([0.01 / 3**0.5] * 2)
    assert "beyond it: method=mirror_descent eta=1." in made.said
    assert len(made.found.summary(best_over=[])) == 6
    figures = made.figures()
    names = ["mirror descent, η = 1 (grid's end)", "AdaGrad, η = 0.1"]
    assert legend(figures["gap_against_t"]) == names
    assert [row["gap"] for row in figures["tuned"].data] == list(table.gap)
    assert {"best", "best, at the grid's end"} < set(legend(figures["gap_against_eta"]))
    first, second = latex.table(made.groups).splitlines()[-4:-2]
    assert first.startswith(r"adagrad & 0.1 & {\boldmath$2.01 \pm 0.0058$}")
    assert r"1$^\ast$" in second


def test_a_curve_that_only_an_outdone_setting_has_is_no_fault(tmp_path):
    def metrics(p):
        return {"gap": p["eta"]} | ({"regret": 1} if p["eta"] == 2 else {})

    assert "gap_against_t" in Made(tmp_path, metrics, {"eta": [1, 2]}, best_over=["eta"]).figures()


def test_a_step_beside_one_that_failed_is_not_at_the_grids_end(tmp_path):
    grid = TUNED | {"eta": [0.1, 1.0, 9.0]}
    made = Made(tmp_path, lambda p: p["eta"] < 9 and tuning(p), grid, best_over=["eta"])
    table = made.found.summary().set_index("method")
    assert dict(table.at_edge) == {"adagrad": True, "mirror_descent": False}


def test_a_setting_that_failed_for_some_seeds_ranks_below_the_others(tmp_path):
    def metrics(p):
        return {"gap": 1 / p["eta"]} if p["seed"] < {1: 3, 2: 1, 3: 0}[p["eta"]] else None

    made = Made(tmp_path, metrics, {"eta": [3, 2, 1], "seed": [0, 1, 2]})
    assert made.best == [{"eta": 1}]
    table = made.found.summary()[["eta", "runs", "failed"]]
    assert table.to_numpy().tolist() == [[1, 3, 0], [2, 1, 2], [3, 0, 3]]
    assert "eta=2 (1 of 3 finished)" in made.said
    assert "1 of 3" in latex.table(made.groups)
    assert ">1 of 3<" in write_report(made.sweep, made.sweep.records())[-1].read_text("utf-8")
    assert ranking.best_figure(made.groups) == {"best_gap": 0.5}


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("lead", "is_close"), [(1.1, True), (1.2, False)])
def test_a_winner_within_the_standard_errors_is_called_close(tmp_path, unit, lead, is_close):
    """Each error is 1/√3, so the bars part at a lead of 1.155."""
    grid = {"eta": [1, 2], "seed": [1, 2, 3]}
    made = Made(tmp_path, lambda p: {"gap": unit * (p["seed"] + lead * p["eta"])}, grid)
    assert ("Too close to call" in made.said) == is_close
    assert f"± {unit / 3**0.5:.2g}" in made.said


@pytest.mark.parametrize(
    ("score", "best"),
    [("mine", 1), ("max:mine", 3), ("test_accuracy", 3), ("wealth_net", 3), ("min:wealth_net", 1)],
)
def test_a_named_score_and_its_direction(tmp_path, score, best):
    def metrics(p):
        values = dict.fromkeys(["mine", "test_accuracy", "wealth_net"], p["problem.lasso"])
        return {"gap": 1} | values

    made = Made(tmp_path, metrics, {"problem.lasso": [2, 1, 3]}, score=score)
    assert made.best == [{"problem.lasso": best}]
    assert made.found.summary()["problem.lasso"][0] == best
    assert lookup.one_run(tmp_path).params["problem.lasso"] == best


@pytest.mark.parametrize(
    ("ranks", "message"),
    [
        ({"score": "gapp"}, "No setting has the metric gapp.*Did you mean gap"),
        ({"score": 3}, "one metric's name"),
        ({"best_over": "etta"}, "Did you mean eta"),
        ({"best_over": "seed"}, "other than seeds"),
        ({"best_over": ["eta", "dim"]}, "pose different problems"),
    ],
)
def test_what_cannot_rank_is_refused(tmp_path, ranks, message):
    made = Made(tmp_path, lambda p: {"gap": 1}, {"eta": [1, 2], "dim": [1, 2], "seed": [0, 1]})
    with pytest.raises(InputError, match=message):
        made.found.summary(**ranks)


def test_a_legend_has_what_differs_whole_and_takes_either_spelling_in_a_label(tmp_path):
    names = [f"{'long_' * 5}{middle}{'_name' * 8}" for middle in "ab"]
    grid = {"method": names, "eta": [1e-12, 1.25e-12], "mirror": ["entropy"]}
    made = Made(tmp_path, lambda p: {"gap": 1}, grid)
    drawn = [
        text.replace("\n", "").replace(" ", "") for text in legend(made.figures()["gap_against_t"])
    ]
    assert drawn == [f"{name},η={eta}" for name in names for eta in ("10⁻¹²", "1.25×10⁻¹²")]
    labels = {names[0]: "A", "eta=1e-12": "small", "η = 1.25×10⁻¹²": "large"}
    assert legend(made.figures(labels=labels)["gap_against_t"])[:2] == ["A, small", "A, large"]
    assert r"$1.25\times 10^{-12}$" in latex.table(made.groups)


@pytest.mark.parametrize("output", sorted((ROOT / "tests/formats").iterdir()), ids=lambda p: p.name)
def test_what_each_release_stored_ranks(output):
    found = mdrun.load(output)
    finished = found.table[found.table.status == "finished"]
    assert sorted(found.summary().objective.dropna()) == sorted(finished.objective)
    assert found.summary(score="max:objective").objective[0] == finished.objective.max()
    (sweep,) = manifest.newest_first(output)
    for metric in {name for record in sweep.records() for name in record.metrics}:
        check_score(metric, [{"method": {"_target_": "mdrun.A"}, "problem": {"test": 0.2}}])


@slow
def test_predict_takes_the_lasso_that_does_best_on_the_held_out_rows(work):
    random = np.random.default_rng(0)
    rows = random.normal(size=(240, 20))
    table = np.c_[rows, 2 * rows[:, 0] + random.normal(size=240)]
    for name, part in (("train", table[:30]), ("test", table[30:])):
        work.write(f"{name}.csv", csv_bytes([*"abcdefghijklmnopqrst", "y"], part.tolist()))
    keys = "problem=squared", "problem.data=train.csv", "problem.test=test.csv", "preset=fit"
    out = work.run(*keys, "-m", "problem.lasso=0.001,0.3,5", *QUICK).stdout
    assert "Best: problem.lasso=0.3, with test_objective" in out
    _, *lines = work.run("predict", "outputs", "test.csv").stdout.split()
    loss = np.mean((np.array(lines, dtype=float) - table[30:, -1]) ** 2) / 2
    assert loss == pytest.approx(mdrun.load(work.folder / "outputs").table.test_objective.min())


@slow
def test_the_keys_are_remembered_and_change_no_run(work):
    grid = "-m", "dim=3", "steps=20", "eta=0.01,0.1,1", "mirror=entropy,euclidean", *QUICK
    work.run(*grid)
    done = work.run(*grid, "resume=true", "score=max:gap", "best_over=eta")
    assert "Resumed: 6 runs" in done.stderr
    found = mdrun.load(work.folder / "outputs")
    assert list(found.summary().gap) == sorted(found.table.groupby("mirror").gap.max())[::-1]
    assert "score" not in (work.run_folders()[0] / "config.yaml").read_text()
    work.run("report", "--score", "gap", "--best-over", "eta,mirror", "--to", "other")
    assert (work.folder / "other/summary.tex").read_text().count(r"\\") == 2
    assert "no_such" in work.run("report", "--score", "no_such", expect=2).stderr
    work.run("report")
    assert [float(r["gap"]) for r in read_csv(found.folder / "tuned.csv")] == list(
        found.summary().gap
    )


@slow
def test_a_users_own_keys_of_these_names_stay_theirs(work):
    first, second = work.results("-m", "dim=3", "+score=3,4", "+best_over=x")
    assert (first["params"]["score"], second["params"]["best_over"]) == (3, "x")
    (again,) = work.results("--config-path", first["dir"], "score=5")
    assert again["params"]["score"] == 5


@slow
@pytest.mark.parametrize(
    "key", ["score=gapp", "score=test_rmse", "score=gap,bound", "best_over=dim"]
)
def test_a_mistake_in_a_key_shows_before_any_run(work, key):
    assert key.partition("=")[0] in work.run("-m", "eta=1,2", key, *QUICK, expect=2).stderr
    assert not work.run_folders()


@slow
def test_a_score_of_a_users_method_is_checked_after_its_runs_are_kept(work):
    shutil.copy(ROOT / "docs/examples/classics.py", work.folder)
    keys = "-m", "dim=3", "steps=5,9", "method=custom", "method.function=classics.py:Polyak", *QUICK
    assert "Did you mean length" in work.run(*keys, "score=lenght", expect=2).stderr
    done = work.run(*keys, "score=length", "resume=true")
    assert "Resumed: 2 runs" in done.stderr
    assert ", with length" in done.stdout


@slow
def test_a_python_sweep_takes_a_list_of_keys(tmp_path):
    grid = {"eta": [0.1, 1.0], "mirror": ["entropy", "euclidean"], "dim": 3, "output": tmp_path}
    found = mdrun.sweep(*QUICK, score="max:gap", best_over=["eta", "mirror"], **grid)
    assert isinstance(found, SweepResult)
    assert list(found.summary().gap) == [found.table.gap.max()]
