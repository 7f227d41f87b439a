"""Stored results load in Python, and their figures can be steered."""

import io
import itertools
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import mdrun
from mdrun.cli import report
from mdrun.results import folders, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.report.page import pictures
from mdrun.results.text import csv_bytes

T = np.array([1, 10, 100, 1000])
RELEASED = Path(__file__).parents[1] / "formats"


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def stored(output, curves_of, fixed=None, logged=(), **grid):
    sweep = Manifest(output / "runs/one", True, "mdrun", list(grid), "")
    sweep.folder.mkdir(parents=True)
    for i, values in enumerate(itertools.product(*grid.values())):
        params = dict(zip(grid, values, strict=True)) | (fixed or {})
        curves = curves_of(params)
        metrics = {name.replace("elapsed", "seconds"): c[-1] for name, c in curves.items()}
        record = Record("finished", str(i), params, metrics=metrics, logged=list(logged))
        history = csv_bytes(["step", *curves], zip(T, *curves.values(), strict=True))
        folders.save_run(sweep.folder / str(i), record, {"history.csv": history})
        sweep.entries.append({"folder": f"one/{i}"})
    sweep.save()
    return mdrun.load(output)


def by_eta(output):
    def curves(p):
        return {"gap": p["eta"] / T, "bound": 1e9 / T, "mine": T - 5.0, "elapsed": T / 1e3}

    return stored(output, curves, logged=["mine"], eta=[0.5, 2.0])


def legend(axes):
    return [text.get_text() for text in axes.figure.legends[0].get_texts()]


@pytest.mark.parametrize("output", sorted(RELEASED.iterdir()))
def test_every_kind_of_folder_loads(output, tmp_path):
    found = mdrun.load(output)
    renamed = shutil.copytree(found.folder, tmp_path / "renamed")
    for each in (found, *map(mdrun.load, (found.folder, found.table.folder[0], renamed))):
        first = each.curves[each.curves.step == each.table.steps[0]].iloc[0]
        assert first.gap == each.table.gap[0]
        assert first.gap in each.plot().lines[0].get_ydata()
    with pytest.raises(mdrun.MdrunError, match="Name an output folder"):
        mdrun.load(tmp_path / "absent")


def test_the_controls_steer_a_figure_and_leave_matplotlib_alone(tmp_path):
    found = by_eta(tmp_path)
    assert found.plot().get_ylim()[1] < 10  # The loose bound has left.
    before = dict(matplotlib.rcParams)
    axes = found.plot(scale="semilogy", bounds=False, labels={"eta=2": "bold"})
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    assert legend(axes) == ["η = 0.5", "bold"]
    axes.figure.savefig(tmp_path / "a.pdf")
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()
    assert dict(matplotlib.rcParams) == before
    line = found.plot("mine", "seconds", scale="linear").lines[0]
    assert line.get_xydata() == pytest.approx(np.column_stack([T / 1e3, T - 5]))


@pytest.mark.parametrize(
    "wrong", [{"y": "gaps"}, {"x": "t"}, {"scale": "log"}, {"labels": {"a": "b"}}, {"bounds": "no"}]
)
def test_a_mistake_is_explained_and_leaves_no_figure(tmp_path, wrong):
    with pytest.raises(mdrun.MdrunError, match=r"Choose from|Rename one of|True or False"):
        by_eta(tmp_path).plot(**wrong)
    assert not pyplot.get_fignums()


def test_the_shell_has_the_same_controls(tmp_path):
    folder = by_eta(tmp_path).folder
    report.main([str(tmp_path), "--y", "mine", "--x", "seconds", "--no-bounds"])
    assert (folder / "logged_mine_against_seconds.pdf").exists()
    assert "bound" not in (folder / "gap_against_t.csv").read_text()
    assert report._label("eta=2=η=2", ["eta=2"]) == ("eta=2", "η=2")


def test_different_problems_have_their_own_axis_and_own_code_its_name(tmp_path):
    grid = {"problem": ["a", "b"], "method": ["custom", "adagrad"]}
    code = {"method.function": "mine.py:Heavy"}
    axes = stored(
        tmp_path, lambda p: {"gap": 1e6 ** (p["problem"] == "b") / T}, code, **grid
    ).plot()
    assert axes.get_ylim()[1] < axes.figure.axes[1].get_ylim()[0]
    assert legend(axes) == ["Heavy", "AdaGrad"]


def test_classes_of_one_name_keep_their_files(tmp_path):
    code = {"method.function": ["a.py:M", "b.py:M", "b.py:N"]}
    assert legend(stored(tmp_path, lambda p: {"gap": 1 / T}, **code).plot()) == [
        *("a.py:M", "b.py:M", "N")
    ]


def test_without_an_optimum_each_seed_has_its_least_value(tmp_path):
    def curves(p):
        return {"objective": 7 * p["seed"] + p["eta"] / T}

    axes = stored(tmp_path, curves, eta=[1.0, 2.0], seed=[0, 1]).plot()
    assert "least" in axes.get_ylabel()
    assert axes.lines[1].get_ydata() == pytest.approx(2 / T - 1e-3)


@pytest.mark.parametrize(("pace", "is_drawn"), [(5e-7, False), (1e-5, True)])
@pytest.mark.parametrize("paused", [1, 1000])
def test_one_pause_brings_no_figure_against_seconds(tmp_path, pace, is_drawn, paused):
    def curves(p):
        return {"gap": 1 / T, "elapsed": pace * T + 0.05 * (paused <= T)}

    found = stored(tmp_path, curves, method=["a", "b"])
    names = [each.name for each in pictures(ranking.over_seeds(found._records, ["method"]))]
    assert ("gap_against_seconds" in names) == is_drawn


@pytest.mark.parametrize("label", [None, "first"])
def test_two_results_on_one_axes_differ(label):
    first, second = mdrun.solve_many(mdrun.L1(), mdrun.Simplex(), mdrun.Entropy(), etas=[0.1, 1])
    axes = first.plot(label=label)
    taken = {line.get_color() for line in axes.lines}
    second.plot(axes, bounds=False)
    assert axes.lines[-1].get_label() == "run 2"
    assert axes.lines[-1].get_color() not in taken
    assert axes.lines[-1].get_ydata() == pytest.approx(second.curves["gap"])


def drawn_text(figure):
    """Each text as it is saved, and whether that is as mathematics."""
    figure.savefig(io.BytesIO(), format="png")
    texts = figure.findobj(matplotlib.text.Text)
    return dict(each._preprocess_math(each.get_text()) for each in texts)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_users_label_may_be_mathematics_while_names_stay_text(is_stored, tmp_path):
    name = r"$\frac$ \$5"
    if is_stored:
        stored(tmp_path, lambda params: {"gap": 1 / T}, mirror=[name, "other"])
        axes = mdrun.load(tmp_path).plot()
    else:
        axes = mdrun.solve(mdrun.Linear(np.eye(2)), "simplex", "entropy", steps=5).plot(label=name)
    axes.set_ylabel("$f - f^*$")
    axes.set_title("$t$")
    drawn = drawn_text(axes.figure)
    assert {text for text, is_math in drawn.items() if is_math} == {"$f - f^*$", "$t$"}
    assert any(name in text for text in drawn)
