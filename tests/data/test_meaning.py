"""The reader guesses a file's form, never its meaning."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import load, stored

from mdrun.cli import data as command
from mdrun.errors import InputError

ORDINARY = [
    *("a", "NO", "hours", "Reynolds number", "sales_to_date", "up_to_date", "population", "Total"),
    *("mark10", "Jan2020", "true", "yes", "customer_id", "Close", "Größe", "# of rooms", "% fat"),
    *("time", "year", "date", "id", "Index", "NA", "weight (kg)", "mean", "x.1", "day"),
]
MAY_LABEL_ROWS = {"NO", "time", "year", "date", "id", "Index", "day"}
COLUMNS = {
    "count": lambda random, n: np.arange(1.0, n + 1),
    "years": lambda random, n: np.arange(1990.0, 1990 + n),
    "rising": lambda random, n: 3e8 + np.cumsum(random.integers(1e5, 2e6, n)),
    "days": lambda random, n: 45000.0 + np.arange(n),
    "signs": lambda random, n: random.choice([-1.0, 1.0], n),
    "whole": lambda random, n: random.integers(0, 3000, n).astype(float),
    "real": lambda random, n: random.normal(size=n).round(4) * 1.0,
    "summed": lambda random, n: np.append(np.arange(1.0, n), n * (n - 1) / 2),
}
WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "whole numbers": lambda frame: frame.to_csv(index=False, float_format="%.12g"),
    "pandas index": lambda frame: frame.to_csv(),
    "tabs": lambda frame: frame.to_csv(index=False, sep="\t"),
    "continental": lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
    "write.csv": lambda frame: frame.to_csv(quoting=2),
    "write.table": lambda frame: frame.to_csv(sep=" ", quoting=2, index_label=False),
    "savetxt": lambda frame: stored(
        np.savetxt, frame.to_numpy(), "%.12g", ",", header=",".join(frame), encoding="utf-8"
    ),
    "json": lambda frame: frame.to_json(orient="records"),
    "parquet": lambda frame: stored(frame.to_parquet),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    path = tmp_path_factory.mktemp("tables") / "t.csv"
    return write


@settings(max_examples=200)
@given(
    names=st.lists(st.sampled_from(ORDINARY), min_size=2, max_size=5, unique=True),
    kinds=st.lists(st.sampled_from(list(COLUMNS)), min_size=5, max_size=5),
    writer=st.sampled_from(list(WRITERS)),
    rows=st.integers(3, 14),
    seed=st.integers(0, 99),
)
def test_a_table_of_numbers_comes_back_whole(file, names, kinds, writer, rows, seed):
    random = np.random.default_rng(seed)
    if names[0] in MAY_LABEL_ROWS and len(names) > 2:  # Place and name agree, so values must not.
        kinds[0] = "real"
    frame = pd.DataFrame({n: COLUMNS[k](random, rows) for n, k in zip(names, kinds, strict=False)})
    data = load(file(WRITERS[writer](frame)), "real")
    assert [*data.names, data.recipe.label] == names
    np.testing.assert_array_equal(np.column_stack([data.features, data.labels]), frame)


READINGS = {
    "id, repeated": ("Id,a,y\n71,5,0\n73,3,1\n73,4,1\n", "a y", [5, 0], 3),
    "id after an index": (",id,a,y\n0,71,5,0\n1,73,3,1\n", "a y", [5, 0], 2),
    "a counted No": ("No,a,y\n1,5,0\n2,3,1\n3,4,1\n", "a y", [5, 0], 3),
    "a measured NO": ("NO,a,y\n161,5,0\n108,3,1\n137,4,1\n", "NO a y", [161, 5, 0], 3),
    "years in order": ("year,a,y\n2001,5,0\n2002,3,1\n2003,4,1\n", "a y", [5, 0], 3),
    "years of cars": ("year,a,y\n2011,5,0\n2002,3,1\n2013,4,1\n", "year a y", [2011, 5, 0], 3),
    "a count, no header": ("1,5,0\n2,3,1\n3,4,1\n4,4,2\n", "x0 x1 x2", [1, 5, 0], 4),
    "YYYYMMDD, no header": ("20240108,5,0\n20240109,3,1\n", "x1 x2", [5, 0], 2),
    "R's repeated rows": ('"a" "y"\n"1" 5 0\n"2" 3 1\n"2.1" 3 1\n', "a y", [5, 0], 3),
    "R's factors": (
        '"k" "m" "y"\n"a" "p" "u" 1\n"b" "p" "u" 2\n"c" "q" "u" 3\n',
        "k=p k=q m=u y",
        [1, 0, 1, 1],
        3,
    ),
    "a total": ("n,a,y\np,1,2\nq,3,4\nr,1,1\nTotal,5,7\n", "a y", [1, 2], 3),
    "a total on top": ("n,a,y\nTotal,5,7\np,1,2\nq,3,4\nr,1,1\n", "a y", [1, 2], 3),
    "a firm called Total": ("n,a,y\nBP,1,2\nEni,3,4\nAral,1,1\nTotal,2,3\n", "a y", [1, 2], 4),
    "a grade called average": (
        "g,y\nlow,1\naverage,2\nhigh,3\naverage,2\n",
        "g=average g=high g=low y",
        [0, 0, 1, 1],
        4,
    ),
    "a column called #": ("#,a,y\n1,5,0\n2,3,1\n", "a y", [5, 0], 2),
    "cells that start with #": ("n,a,y\n#ff0,5,0\n#abc,3,1\n#fff,3,1\n", "a y", [5, 0], 3),
    "a comment of other width": ("# losses\n1,0\n0,1\n1,1\n", "x0 x1", [1, 0], 3),
    "a row commented out": ("a,y\n1,0\n# 7,7\n0,1\n", "a y", [1, 0], 2),
    "yes and no, no header": ("yes,no,yes\nno,no,no\nyes,yes,no\n", "x0 x1 x2", [1, 0, 1], 3),
    "words, no header": ("p,u,1\nq,u,0\np,v,1\n", "x0=p x0=q x1=u x1=v x2", [1, 0, 1, 0, 1], 3),
    "years over values of their size": ("2000,1950\n2010.5,1962.25\n", "x0 x1", [2000, 1950], 2),
    "years over counts": ("n,2019,2020\np,5,7\nq,3,4\nr,1,1\n", "2019 2020", [5, 7], 3),
    "tabs and spaces": ("a\tb\ty\n18.0   8\t1\n15.0   6\t2\n", "a b y", [18, 8, 1], 2),
    "several tabs": ("1.5\t2\t1\n2.5\t\t3\t2\n3.5\t4\t1\n4.5\t4\t1\n", "x0 x1 x2", [1.5, 2, 1], 4),
    "bars": ("1 | 2.5 | 3\n0 | 1.5 | 4\n", "x0 x1 x2", [1, 2.5, 3], 2),
    "a third answer": (
        "k,y\nyes,1\nno,2\nmaybe,3\nno,1\n",
        "k=maybe k=no k=yes y",
        [0, 0, 1, 1],
        4,
    ),
    "none as a category": ("k,y\nNone,1\nbrick,2\nNone,3\n", "k=None k=brick y", [1, 0, 1], 3),
    "an open last bin": ("k,y\n2,1\n3+,2\n2,3\n", "k=2 k=3+ y", [1, 0, 1], 3),
    "-999 among its like": ("a,y\n-999,1\n-870,2\n400,3\n", "a y", [-999, 1], 3),
}


@pytest.mark.parametrize("case", READINGS)
def test_what_is_data(file, case):
    text, names, first, rows = READINGS[case]
    data = load(file(text), "real")
    assert [*data.names, data.recipe.label] == names.split()
    assert ([*data.features[0], data.labels[0]], len(data.labels)) == (first, rows)


def test_a_table_of_words_alone_keeps_its_first_row(file):
    assert len(load(file("p,u,e\nq,u,f\np,v,f\nq,v,e\n")).labels) == 4
    assert len(load(file("k,m,y\np,u,e\nq,u,f\np,v,f\n")).labels) == 3


def test_a_vector_from_r_loses_its_row_names(file):
    assert load(file('"x"\n"1" 2.5\n"2" 3.5\n'), None).features.tolist() == [[2.5], [3.5]]


def test_without_guessing_everything_stays(file):
    path = file("id,a,y\n3,1,-999\n1,3,4\n2,1,1\n")
    assert load(path, "real", guess=False).features.tolist() == [[3, 1], [1, 3], [2, 1]]
    path = file("n,a,y\np,1,2\nq,3,4\nr,1,1\nTotal,5,7\n")
    assert load(path, "real", guess=False, drop="n").labels.tolist() == [2, 4, 1, 7]


def test_the_keys_for_categories_and_codes(file):
    path = file("k,m,y\n10,p,1\n9,q,2\n-99.990,p,3\n10,ND,4\n")
    data = load(path, "real", categorical=["k", "m"], na=[-99.99, "nd"], missing="drop")
    assert list(data.names) == ["k=9", "k=10", "m=p", "m=q"]
    assert data.features.tolist() == [[0, 1, 1, 0], [1, 0, 0, 1]]
    assert load(path, "real", na=[]).features[2, 0] == -99.99
    with pytest.raises(InputError, match="column m: 'p' is not a number"):
        load(path, "real", categorical="none", na=[])


def test_sorting_by_date_keeps_labels_with_their_rows(work):
    data = work.write("x.csv", "date,a\n2024-01-03,3\n2024-01-01,1\n2024-01-02,2\n")
    for text in ("y\n30\n10\n20\n", "date,y\n2024-01-02,20\n2024-01-03,30\n2024-01-01,10\n"):
        read = load(data, "real", order="date", label_file=work.write("y.csv", text))
        assert (read.features.ravel().tolist(), read.labels.tolist()) == ([1, 2, 3], [10, 20, 30])
        assert list(read.dates) == ["2024-01-01", "2024-01-02", "2024-01-03"]


def test_a_number_for_the_label_is_a_position_and_says_so(file):
    data = load(file("2,b,c\n1.5,2.5,3.5\n4.5,5.5,6.5\n"), "real", label=2, header=True)
    assert data.labels.tolist() == [3.5, 6.5]
    assert "problem.label=2 as a 0-based position, which is the column c" in " ".join(data.notes)


def test_rounding_noise_is_not_stretched(file):
    path = file("a,b,y\n0.3,1e-20,0\n0.30000000000000004,3e-20,1\n")
    features = load(path, "real", standardize=True).features
    np.testing.assert_allclose(features, [[0, -1], [0, 1]], atol=1e-15)


def test_the_data_command_shows_what_a_run_would_read(work, capsys):
    path = work.write("my data.csv", "id,a,b,k,y\n7,1.5,0,p,cat\n8,2.5,0,q,dog\n9,3.5,0,p,cat\n")
    assert command.main([str(path), "problem.drop=b"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for words in (
        "as problem=logistic reads it: 3 rows, 3 features",
        "a k=p k=q y (label) 1.5 1 0 -1 2.5 0 1 1",
        "id left out: a row index a feature b left out: in problem.drop k category",
        "problem.columns overrides that",
        "dog is +1",
    ):
        assert words in shown
    assert list(work.folder.iterdir()) == [path]
