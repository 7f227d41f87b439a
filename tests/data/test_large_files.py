"""A file that is read in blocks gives what it gives when it is read whole."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import load_svmlight_file

from mdrun.data import reading
from mdrun.data.dataset import load_dataset
from mdrun.data.formats import libsvm, streamed
from mdrun.data.source import Source
from mdrun.errors import InputError
from mdrun.support.arrays import dense

NUMBERS = np.random.default_rng(0).normal(size=(900, 2)).round(5)
ROWS = [f"{a},{b},{'yes' if a > b else 'nö'}" for a, b in NUMBERS]
CSV = "\n".join(["a,b,kind", *ROWS]) + "\n"
SVM = "".join(
    f"{int(a > b)} {1 + i % 7}:{a} {9 + i // 50}:{b}\n" for i, (a, b) in enumerate(NUMBERS)
)


def late(line, text=CSV):
    lines = text.split("\n")
    return "\n".join([*lines[:800], line, *lines[800:]])


# Each file, and whether it is plain enough for blocks.
FILES = {
    "plain": (CSV, True),
    "from Windows": ("\ufeff" + CSV.replace("\n", "\r\n").rstrip(), True),
    "quoted words": (CSV.replace("yes", '"y,es"'), True),
    "under a title": ("Results\n\n" + CSV, True),
    "a blank line": (late(""), True),
    "a gap": (late("1.5,,yes"), True),
    "a word": (late("1.5,oops,yes"), False),
    "a comment": (late("# 1,2,yes"), False),
    "a short row": (late("1.5,yes"), False),
    "a repeated header": (late("a,b,kind"), False),
    "another encoding": (CSV.encode("cp1252"), False),
    "decimal commas": (CSV.replace(",", ";").replace(".", ","), False),
    "sparse": (SVM, True),
    "sparse from 0, unsorted": (late("1 3:1 0:2 # note", SVM), True),
    "sparse with a NaN": (late("1 3:nan", SVM), True),
    "sparse with a word": (late("1 3:x", SVM), False),
}


def outcome(path, **keys):
    reading._kept.clear()
    try:
        data = load_dataset(Source(str(path), **keys), "class")
    except InputError as error:
        return str(error)
    return (
        dense(data.features).tolist(),
        data.labels.tolist(),
        list(data.names),
        data.notes,
        data.digest,
    )


@pytest.mark.parametrize("name", FILES)
def test_blocks_give_the_same_table_or_the_same_error(work, monkeypatch, name):
    content, is_plain = FILES[name]
    whole = outcome(path := work.write("data", content))
    monkeypatch.setattr(streamed, "LEAST_BYTES", 0)
    monkeypatch.setattr(streamed, "BLOCK_BYTES", 3000)
    assert (streamed.read_streamed(str(path), Source("x").dialect()) is not None) == is_plain
    assert outcome(path) == whole


@pytest.mark.parametrize("kind", ["<f8", ">f4", "<i2"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_is_read_where_it_lies(work, kind, order):
    array = np.column_stack([100 * NUMBERS, NUMBERS[:, 0] > 0]).astype(kind, order=order)
    np.save(path := work.folder / "a.npy", array)
    features = outcome(path, standardize=True, intercept=True)[0]
    raw = array[:, :2].astype(float)
    assert features == pytest.approx(
        np.column_stack([(raw - raw.mean(0)) / raw.std(0), np.ones(900)])
    )


@given(
    st.lists(
        st.sampled_from(
            ["\n+1", "\n-2.5", " 1:5", " 2:-1e-3", " 7:.5", " 8.0:1", " 1e1:1", " ", "\n", ":", "3"]
        )
    )
)
@settings(max_examples=500)
def test_the_quick_reading_of_libsvm_is_scikit_learns(pieces):
    content = "".join(["0 0:+1", *pieces]).encode()
    if quick := libsvm._parsed_if_tidy(content):
        rows, labels = load_svmlight_file(io.BytesIO(content), zero_based=True)
        assert (rows != quick[0]).nnz == 0
        assert labels.tolist() == quick[1].tolist()


def test_an_ordinary_libsvm_file_is_read_quickly():
    rows, labels = libsvm._parsed_if_tidy(b"+1 1:0.1 3:2e3 \n-1\n-1 2:-7")
    assert (rows.toarray().tolist(), labels.tolist()) == (
        [[0, 0.1, 0, 2000], [0, 0, 0, 0], [0, 0, -7, 0]],
        [1, -1, -1],
    )
