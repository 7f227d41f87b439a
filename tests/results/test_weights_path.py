"""The weights against a penalty or the radius."""

import itertools

import numpy as np
import pytest

from mdrun.results import folders, ranking
from mdrun.results.record import Record
from mdrun.results.report import style
from mdrun.results.report.page import pictures
from mdrun.results.text import csv_bytes

LASSO = "problem.lasso"


def shrunk(width, params):
    """The lasso's solution for orthogonal columns."""
    full = np.arange(1, width + 1) / width * (-1) ** np.arange(width) * (1 + params.get("seed", 0))
    return np.sign(full) * np.maximum(abs(full) - (params.get(LASSO) or 0), 0)


def drawn(folder, grid, width=10, lost=lambda params: False, name="x{}".format):
    records = []
    for i, values in enumerate(itertools.product(*grid.values())):
        if not lost(params := dict(zip(grid, values, strict=True))):
            metrics = {"gap": params.get("eta", 1.0), "objective": 1.0}
            records.append(Record("finished", str(i), params, metrics=metrics))
            rows = zip(map(name, range(width)), shrunk(width, params).tolist(), strict=True)
            files = {"solution.csv": csv_bytes(["name", "value"], rows)}
            folders.save_run(folder / str(i), records[-1], files)
    with style.drawing():
        found = filter(None, pictures(ranking.over_seeds(records, list(grid))))
        return next((each for each in found if each.name.startswith("weights_against")), None)


def legend(picture):
    return [text.get_text() for text in picture.figure.legends[0].get_texts()]


def test_ten_weights_are_all_named_and_0_is_on_the_axis(tmp_path):
    places = [0, 0.001, 0.05, 0.55]
    picture = drawn(tmp_path, {LASSO: places[::-1]})
    (axes,) = picture.figure.axes
    assert legend(picture) == [f"x{j}" for j in range(9, -1, -1)]
    assert (axes.get_xscale(), axes.get_xlim()[0]) == ("symlog", 0)
    expected = np.array([shrunk(10, {LASSO: place}) for place in places])
    for line, weights in zip(axes.lines, expected.T, strict=True):
        assert line.get_xydata().tolist() == np.column_stack([places, weights]).tolist()
    counts = {text.get_position()[0]: text.get_text() for text in axes.texts}
    assert counts == {0: "10", 0.001: "10", 0.05: "10", 0.55: "5"}


def test_5000_weights_stay_few_lines(tmp_path):
    picture = drawn(tmp_path, {LASSO: [0.01, 0.1, 0.9]}, width=5000)
    assert legend(picture) == [*(f"x{j}" for j in range(4999, 4987, -1)), "the others"]
    assert len(picture.data) == 3 * 200
    assert "band" in picture.caption


@pytest.mark.parametrize(
    ("key", "title"), [("problem.ridge", "ridge strength μ"), ("constraint.radius", "radius")]
)
def test_an_even_grid_has_a_linear_axis(tmp_path, key, title):
    picture = drawn(tmp_path, {key: list(range(8))})
    assert (picture.figure.axes[0].get_xlabel(), picture.figure.axes[0].get_xscale()) == (
        title,
        "linear",
    )


def test_other_keys_get_panels_and_seeds_are_never_mixed(tmp_path):
    grid = {LASSO: [0.1, 0.2, 0.4], "method": ["a", "b"], "seed": [0, 1]}
    picture = drawn(tmp_path, grid, lost=lambda p: list(p.values()) == [0.2, "a", 0])
    assert [axes.get_title().split()[0] for axes in picture.figure.axes] == ["a", "b"]
    assert {(row["method"], row["seed"]) for row in picture.data} == {("a", 1), ("b", 0)}
    assert all(row["weight"] == shrunk(10, row)[int(row["name"][1:])] for row in picture.data)


def test_of_many_step_sizes_the_best_is_drawn(tmp_path):
    picture = drawn(tmp_path, {LASSO: [0.1, 0.2], "eta": [5, 4, 3, 1, 2, 6, 7]})
    assert [axes.get_title().splitlines()[0] for axes in picture.figure.axes] == ["η = 1"]
    assert "Of 7 combinations" in picture.caption


def test_one_point_is_no_path(tmp_path):
    grid = {LASSO: [0.1, 0.2], "eta": [1, 2]}
    assert drawn(tmp_path, grid, lost=lambda p: p["eta"] != 10 * p[LASSO]) is None


def test_names_are_shown_as_in_the_data(tmp_path):
    names = ["=a", "'b", "_c", "$d$"]
    picture = drawn(tmp_path, {LASSO: [0, 0.1]}, width=4, name=names.__getitem__)
    assert legend(picture) == names[::-1]
