"""Rows that a run has not seen: held out, in a test file, or to be predicted."""

import json

import numpy as np
import pytest

from mdrun.data.dataset import load_dataset
from mdrun.data.model import Model
from mdrun.data.source import Source, SplitRule
from mdrun.errors import InputError
from mdrun.support.arrays import dense

TRAIN = "id,a,kind,y\n1,1,p,Yes\n2,3,q,No\n3,1,p,No\n4,3,q,Yes\n"
SPARSE = "1 1:1 3:2\n-1 2:1\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return str(path)

    return write


def model_of(path, kind="class", **keys):
    dataset = load_dataset(Source(path, **keys), kind)
    return Model.from_json(json.loads(json.dumps(Model.of(dataset, False).as_json())))


@pytest.mark.parametrize(
    "new",
    ["kind,a\np,5\n", "Y,spare,A,kind\n,x,5,p\n", "a;kind;y\n5,0;p;Maybe\n", "id,a,kind\n9,5,p\n"],
)
def test_columns_are_found_by_name_and_prepared_as_the_runs(file, new):
    model = model_of(file(TRAIN), standardize=True, intercept=True)
    assert model.recipe.names() == ["a", "kind=p", "kind=q", "intercept"]
    assert model.read(file(new), {})[0].tolist() == [[3, 1, -1, 1]]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("a,kind\n1,p\n1,r\n", r"row 3, column kind: 'r' is none of the categories.*p, q"),
        ("a,kinds\n1,p\n", "lacks the column kind.*Did you mean kinds"),
        ("1,2\n3,4\n", "has no header"),
        ("a,a,kind\n1,2,p\n", "several columns named a"),
        ("a,kind\n1,p\n,q\n", "row 3, column a: the value is missing"),
        (SPARSE, "form of the run's data"),
    ],
)
def test_a_file_that_does_not_match_is_refused(file, new, message):
    with pytest.raises(InputError, match=message):
        model_of(file(TRAIN)).read(file(new), {})


@pytest.mark.parametrize("new", ["7,8\n", "0,7,8\n"])
def test_without_a_header_columns_go_by_position(file, new):
    model = model_of(file("1,2,3\n2,5,7\n4,1,1\n"), "real", label=0)
    assert model.read(file(new), {})[0].tolist() == [[7, 8]]


def test_sparse_rows_keep_their_indices_wherever_a_file_starts(file):
    features, selection, _ = model_of(file(SPARSE), drop="x2").read(file("0 0:9 3:5 8:1\n"), {})
    assert dense(features).tolist() == [[0, 5]]
    assert "ignored index 0, 8" in selection.table.notes[-1]


def table(count=50):
    lines = (
        f"{i},{'rare' if i == count - 1 else 'pq'[i % 2]},{'ab'[i % 5 == 0]}" for i in range(count)
    )
    return "\n".join(["size,kind,y", *lines])


def test_a_share_is_seeded_and_stratified_and_fits_nothing(file):
    source = Source(file(table()), test=0.2, standardize=True, drop="kind")
    first, again, other = (load_dataset(source, "class", how=SplitRule(seed)) for seed in (0, 0, 1))
    features, labels = first.held_out
    assert sorted(labels) == [-1] * 8 + [1] * 2
    assert (first.features.mean(), first.features.std()) == pytest.approx((0, 1))
    raw = np.concatenate([first.features, features]) * first.scaling.scales + first.scaling.means
    assert np.sort(raw.ravel()) == pytest.approx(np.arange(50))
    assert np.array_equal(features, again.held_out[0])
    assert not np.array_equal(features, other.held_out[0])


def test_online_the_last_rows_are_held_out_and_add_no_category(file):
    data = load_dataset(Source(file(table()), test=0.1), "class", how=SplitRule(0, is_online=True))
    assert list(data.names) == ["size", "kind=p", "kind=q"]
    assert data.held_out[0][:, 0].tolist() == [45, 46, 47, 48, 49]
    assert data.held_out[0][-1].tolist() == [49, 0, 0]
    assert any("rare only in test rows" in note for note in data.notes)


def test_no_price_move_is_lost_or_shared_between_the_parts(file):
    path = file("a,b\n" + "".join(f"{10 + i},{30 - i}\n" for i in range(11)))
    data = load_dataset(Source(path, test=0.3), None, True, True, SplitRule(0, is_online=True))
    assert (data.features[-1, 0], data.held_out[0][:, 0].tolist()) == (17, [17, 18, 19, 20])


def test_a_test_file_takes_the_runs_classes(file):
    data = load_dataset(Source(file(TRAIN), test=file("y,kind,a\nNo,q,2\nno,p,4\n")), "class")
    assert (data.held_out[0].tolist(), data.held_out[1].tolist()) == (
        [[2, 0, 1], [4, 1, 0]],
        [-1, -1],
    )
    with pytest.raises(InputError, match="'Maybe' is none of the classes"):
        load_dataset(Source(file(TRAIN), test=file("y,kind,a\nMaybe,q,2\nNo,q,2\n")), "class")
    with pytest.raises(InputError, match="lacks the column y"):
        load_dataset(Source(file(TRAIN), test=file("kind,a\nq,2\n")), "class")


@pytest.mark.parametrize("share", [0, 1, 20, -0.2, True, 0.01])
def test_a_share_must_leave_rows_on_both_sides(file, share):
    with pytest.raises(InputError, match=r"problem\.test"):
        load_dataset(Source(file(TRAIN), test=share), "class")


@pytest.mark.parametrize(
    "text", ["a;k;y\n5,5;p;No\n1,5;p;Yes\n", "a,k,y\n5.5,p;q,No\n1.5,p;q,Yes\n"]
)
def test_the_header_tells_the_delimiter_of_rows_that_are_mostly_words(file, text):
    assert load_dataset(Source(file(text)), "class").features[:, 0].tolist() == [5.5, 1.5]
