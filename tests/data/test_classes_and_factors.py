"""The classes of test rows, and the coding of a design's factors."""

import itertools

import numpy as np
import pytest
from tables import load

from mdrun.data.dataset import load_dataset
from mdrun.data.source import Source, SplitRule
from mdrun.errors import InputError


def labelled(work, name, classes):
    return str(work.write(name, "u,y\n" + "".join(f"{i}.5,{c}\n" for i, c in enumerate(classes))))


@pytest.mark.parametrize(
    ("seen", "stranger"),
    [("high low mid", "high."), ("high low", "mid"), ("1 2 3", "4"), ("1 2", "3")],
)
def test_a_test_files_new_class_is_refused_with_advice_that_helps(work, seen, stranger):
    classes = seen.split()
    train = labelled(work, "train.csv", classes * 2)
    good = labelled(work, "good.csv", [each.upper() for each in classes])
    data = load(train, positive=classes[0], test=good)
    assert data.held_out[1].tolist() == [1] + [-1] * (len(classes) - 1)
    assert "test row" not in " ".join(data.notes)
    bad = labelled(work, "bad.csv", [*classes, stranger])
    with pytest.raises(InputError, match=f"'{stranger}' is none of the classes") as refusal:
        load(train, positive=classes[0], test=bad)
    assert "problem.positive" not in str(refusal.value)


def test_a_class_that_only_the_held_out_share_has_needs_positive(work):
    path, online = labelled(work, "all.csv", "abababacab"), SplitRule(0, True)
    with pytest.raises(InputError, match=r"'c' is none of the classes.*set problem\.positive"):
        load_dataset(Source(path, test=0.3), "class", how=online)
    data = load_dataset(Source(path, test=0.3, positive="a"), "class", how=online)
    assert data.held_out[1].tolist() == [-1, 1, -1]
    assert "only test rows have the class c, which counts as −1" in " ".join(data.notes)


@pytest.mark.parametrize(("tested", "lacking"), [("bcb", "a"), ("aaa", "b, c"), ("aba", "c")])
def test_classes_that_the_test_rows_lack_are_named(work, tested, lacking):
    train, test = labelled(work, "train.csv", "abcabc"), labelled(work, "test.csv", tested)
    notes = " ".join(load(train, positive="a", test=test).notes)
    assert f"no test row has the class {lacking}, so" in notes


@pytest.mark.parametrize(
    ("keys", "width"),
    [
        ({"drop": "one"}, 5),
        ({"drop": "one", "intercept": True}, 5),
        ({"drop": "one", "standardize": "scale"}, 5),
        ({"drop": "one", "standardize": True}, 4),
        ({}, 5),
        ({"columns": "metal"}, 3),
    ],
)
def test_a_designs_factors_are_coded_with_full_rank(work, keys, width):
    levels = ["steel", "tin", "zinc"], ["dry", "oil"], ["hot", "cold"], ["1"]
    rows = "\n".join(map(",".join, itertools.product(*levels)))
    source = Source(str(work.write("f.csv", f"metal,finish,heat,one\n{rows}\n")), **keys)
    data = load_dataset(source, None, full_rank=True)
    assert np.linalg.matrix_rank(data.features) == data.features.shape[1] == width
    assert len(data.names) == width
    usual = load_dataset(source, None)
    assert np.linalg.matrix_rank(usual.features) == width
    assert "metal=steel" in usual.names
    assert sum("0/1 column" in note for note in usual.notes) == 1
