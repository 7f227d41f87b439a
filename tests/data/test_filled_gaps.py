"""problem.missing=mean, and the categories of other rows."""

import json

import numpy as np
import pytest

from mdrun import MaxAffine, Squared
from mdrun.data.dataset import load_dataset
from mdrun.data.model import Model
from mdrun.data.source import Source, SplitRule
from mdrun.errors import InputError
from mdrun.maths.problems.design import Design
from mdrun.maths.problems.game import Game
from mdrun.maths.problems.portfolio import Portfolio
from mdrun.runner import datasets

TRAIN = "a,kind,y\n1,p,1\n,q,2\n5,,3\nNA,?,4\n100,r,\n3,p,5\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text, encoding="utf-8")
        return str(path)

    return write


def load(path, how=None, **keys):
    return load_dataset(Source(path, **{"missing": "mean"} | keys), "real", how=how)


def saved(dataset):
    return json.loads(json.dumps(Model.of(dataset, False).as_json(), allow_nan=False))


def test_gaps_take_the_mean_or_a_category_and_a_row_without_a_label_goes(file):
    dataset = load(file(TRAIN))
    assert dataset.names == ["a", "kind=p", "kind=q", "kind=(missing)"]
    expected = [[1, 1, 0, 0], [3, 0, 1, 0], [5, 0, 0, 1], [3, 0, 0, 1], [3, 1, 0, 0]]
    assert dataset.features.tolist() == expected
    assert dataset.labels.tolist() == [1, 2, 3, 4, 5]
    assert any("mean (problem.missing): a (2)" in note for note in dataset.notes)


def test_gaps_are_filled_before_the_scaling(file):
    column = load(file(TRAIN), standardize=True).features[:, 0]
    assert column == pytest.approx(np.array([-2, 0, 2, 0, 0]) / np.sqrt(8 / 5))


def test_a_gap_among_numbered_categories_leaves_them_numbers(file):
    dataset = load(file("cyl,y\n4,1\n4.0,2\n,3\n10,4\n"), categorical="cyl")
    assert dataset.names == ["cyl=4", "cyl=10", "cyl=(missing)"]
    assert dataset.features.argmax(axis=1).tolist() == [0, 0, 2, 1]


def test_a_word_among_numbers_is_still_refused(file):
    with pytest.raises(InputError, match="'1x' is not a number"):
        load(file("a,y\n1.5,1\n,2\n1x,3\n2.5,4\n"))


def test_a_test_file_and_new_rows_take_the_training_mean(file):
    other = file("a,kind,y\n,n/a,1\n50,q,2\n")
    dataset, expected = load(file(TRAIN), test=other), [[3, 0, 0, 1], [50, 0, 1, 0]]
    assert dataset.held_out[0].tolist() == expected
    assert Model.from_json(saved(dataset)).read(other, {})[0].tolist() == expected


@pytest.mark.parametrize("how", [SplitRule(seed=1), SplitRule(is_online=True)])
def test_changing_the_test_rows_changes_nothing_that_was_fitted(file, how):
    rows = [[i**2 if i % 3 else "", "pq"[i % 2] if i % 5 else "", i] for i in range(30)]

    def fitted():
        text = "a,kind,y\n" + "".join(f"{a},{kind},{y}\n" for a, kind, y in rows)
        return load(file(text), how, test=0.3, standardize=True)

    before = fitted()
    for i in before.held_out[1].astype(int):
        rows[i] = ["" if i % 2 else 1e6, "new", -i]
    after = fitted()
    assert saved(after) == saved(before)
    assert np.array_equal(after.features, before.features)
    assert not np.array_equal(after.held_out[0], before.held_out[0])


def test_a_run_on_complete_rows_can_fill_new_ones_unless_it_stored_no_means(file):
    model = saved(load(file("a,kind,y\n1,p,1\n2,q,2\n6,p,3\n"), missing="error"))
    new = file("a,kind\n,q\n1,\n")
    features, selection, _ = Model.from_json(model).read(new, {"missing": "mean"})
    assert features.tolist() == [[3, 0, 1], [1, 0, 0]]
    assert "kind is (missing) only in the new rows" in selection.table.notes[-1]
    del model["recipe"]["means"]
    assert Model.from_json(model).read(file("a,kind\n7,q\n"), {})[0].tolist() == [[7, 0, 1]]
    with pytest.raises(InputError, match="Repeat the run"):
        Model.from_json(model).read(new, {"missing": "mean"})


def test_a_column_without_a_training_value_is_refused(file):
    with pytest.raises(InputError, match="no training row has a value in column b"):
        load(file("a,b,y\n3,,1\n2,,2\n5,,3\n4,7,4\n"), SplitRule(is_online=True), test=0.25)


@pytest.mark.parametrize(("cell", "looks_ahead"), [("", True), ("2", False)])
def test_only_a_filled_gap_looks_ahead(file, cell, looks_ahead):
    notes = datasets.foresight(load(file(f"a,y\n1,1\n{cell},2\n4,3\n")))
    assert any("missing=mean looks ahead" in note for note in notes) == looks_ahead


@pytest.mark.parametrize("problem", [Portfolio, Game, Design])
def test_a_mean_is_refused_where_rows_are_no_examples(file, problem):
    keys = {"data": file("a,b\n1.1,0.9\n,1.2\n0.8,1.1\n"), "missing": "mean"}
    with pytest.raises(InputError, match=r"problem\.missing=drop"):
        datasets.read(problem, keys, SplitRule())
    assert len(datasets.read(problem, keys | {"missing": "drop"}, SplitRule()).features) == 2


@pytest.mark.parametrize(
    ("word", "column"),
    [("ZÜRICH", "Zürich"), ("zu\u0308rich", "Zürich"), ("Co", "Co"), ("CO", "CO"), ("co", None)],
)
def test_categories_match_in_any_case_and_form_if_only_one_fits(file, word, column):
    dataset = load(file("k,y\nZürich,1\nCo,2\nCO,3\nCo,4\n"))
    model, new = Model.from_json(saved(dataset)), file(f"k,y\n{word},1\nCo,2\n")
    if column is None:
        with pytest.raises(InputError, match="'co' is none of the categories"):
            model.read(new, {})
    else:
        expected = [name == f"k={column}" for name in dataset.names]
        assert model.read(new, {})[0][0].tolist() == expected


@pytest.mark.parametrize(("problem", "offered"), [(MaxAffine, "drop"), (Squared, "mean")])
def test_the_key_offered_for_a_gap_ends_in_data(file, problem, offered):
    settings = {"data": file("a,b,y\n1.5,2.5,1.5\n,4.5,2.5\n5.5,6.5,0.5\n2.5,0.5,3.5\n")}
    with pytest.raises(InputError, match=f"command:\n  problem.missing={offered}$") as refusal:
        datasets.read(problem, settings, SplitRule())
    assert ("missing=mean" in str(refusal.value)) == (offered == "mean")
    data = datasets.read(problem, settings | {"missing": offered}, SplitRule())
    assert len(data.features) == (4 if offered == "mean" else 3)
