import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest
from scipy.sparse import issparse
from tables import load, stored, workbook

from mdrun.data.numbers_file import read_matrix, read_point
from mdrun.errors import InputError

GOOD = "a,b,y\n1.5,2.5,no\n3.5,4.5,yes\n5.5,6.5,no\n"
SHEET = [["a", "y"], [1.5, 0], [2.5, 1], [3.5, 0]]
REFUSALS = {
    "missing": (GOOD + "\n7.5,,no\n", "row 6, column b.*problem.missing=drop"),
    "missing label": (GOOD + "7.5,1,\n", "row 5, column y.*problem.missing=drop"),
    "text": (GOOD + "7.5,many,no\n", "row 5, column b: 'many' is not a number.*problem.drop"),
    "below a limit": ("a,b,y\n<0.1,<0.5,no\n" + GOOD[6:], "row 2, column a: '<0.1' is not a"),
    "dash for a class": (GOOD + "1,2,-\n", "row 5, column y.*missing"),
    "not a date": ("d,a,y\n1.1.24,1,0\n2.1.24,5,1\nAll,7,1\n", "row 4, column d.*not a date"),
    "infinite": (GOOD + "inf,1,no\n", "row 5, column a"),
    "huge": (GOOD + "1e200,1,no\n", "row 5, column a"),
    "short row": (GOOD + "7.5,no\n", "row 5 has 2 fields, not 3.*column y"),
    "long row": (GOOD + "7,5,1,no\n", "row 5 has 4 fields, not 3"),
    "open quote": (GOOD + '7,5,"no\n8,9,yes\n', "row 5.*quotes"),
    "three classes": (GOOD + "1,2,maybe\n", "3 classes.*row 5.*problem.positive"),
    "one class": (GOOD.replace("yes", "NO"), "one class"),
    "unclear mark": ("a;y\n1.234;0\n2.500;1\n", "row 2, column a.*problem.decimal"),
    "two marks": ("a;y\n1,5;0\n2,5;1\n3.5;0\n", "row 4, column a.*problem.decimal"),
    "unclear header": ("x,2.5,0\n1.5,2.5,1\n3.5,4.5,0\n4.5,1.5,1\n", "row 1.*problem.header"),
    "empty label": ("a,b,y\n1,0,\n2,1,\n3,0,\n", "y, would be the label but is empty"),
    "empty": ("", "is empty"),
    "header only": ("a,b,y\n", "no rows"),
    "two sheets": (lambda: workbook(("A", SHEET), ("B", SHEET)), "sheets A, B.*problem.sheet"),
    "pickle": (pickle.dumps([1]), "never loaded"),
    "object array": (stored(np.save, np.array([{}])), "never loaded"),
    "index": ("1 1:1\n-1 2000000000:1\n", "row 2.*limit for an index is 30,000,000"),
    "index past 32 bits": ("1 1:1\n-1 90000000000:1\n", "row 2.*limit for an index"),
    "index twice": ("1 1:1\n-1 3:1 2:1 3:2\n", "row 2.*once in a row"),
    "multi-label": ("1,3 1:1 2:1\n2 1:1\n", "row 1 has several labels"),
    "Vowpal Wabbit": ("1 | price:.23 sqft:.25\n0 2 'tag | price:.18\n", "Vowpal Wabbit"),
    "Vowpal Wabbit namespaces": ("1 |f a b\n-1 |f b c\n", "Vowpal Wabbit"),
    "web page": ("<!DOCTYPE html>\n<html>", "HTML"),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT-file\0", "MATLAB 7.3.*-v7"),
    "broken JSON": ('[{"a": 1},', "not valid JSON"),
    "unlabelled total": ("n,a,y\np,1.5,1\nq,2.5,0\nr,3,1\n,7,2\n", "row 5.*problem.guess"),
    "false total": ("d,a,y\n1.1.24,1,0\n2.1.24,5,1\nTotal,70,9\n", "row 4.*not a date"),
    "nameless first column": (",a,y\n0.7,1,0\n-0.2,2,1\n0.4,3,1\n", "x0.*problem.drop=0"),
    "untitled second table": (GOOD + "\nc,d,y\n1,2,no\n", "second table.*problem.sheet"),
    "many words": ("a,n,y\n1,p,0\n2,q,1\n3,r,1\n", "column n.*problem.categorical"),
    "word among numbers": ("a,y\n1,0\n2,1\n1,1\nND,0\nND,1\n", "row 5.*'ND'.*problem.na"),
    "units in cells": ("a,y\n1.5kg,0\n2.5kg,1\n1.5kg,1\n", "row 2, column a: '1.5kg'"),
    "missing category": ("a,y\np,0\nq,1\np,1\n?,0\n", "row 5, column a.*missing"),
    "missing code": (GOOD + "-999,1,no\n", "row 5, column a.*problem.na=-999"),
    "sparse NaN": ("1 1:1\n-1 3:nan\n", "row 2, index 3"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_the_place_and_the_remedy(work, case):
    content, message = REFUSALS[case]
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        load(work.write("table.csv", content() if callable(content) else content))


def test_a_price_of_zero_is_refused(work):
    with pytest.raises(InputError, match="row 3, column b: 0 cannot be a price"):
        load(work.write("p.csv", "a,b\n1.5,2\n2.5,0\n"), None, portfolio=True)


def test_row_counts_must_agree(work):
    with pytest.raises(InputError, match=r"x.csv has 3 rows and .*y.csv has 2"):
        load(work.write("x.csv", GOOD), "real", label_file=work.write("y.csv", "y\n1\n2\n"))


def test_an_archive_that_unpacks_to_far_too_much_is_refused(work):
    bomb = gzip.compress(b"0" * 2**24) * 1000
    with pytest.raises(InputError, match="unpacks to more than"):
        load(work.write("x.csv.gz", bomb))


def test_a_sheet_with_a_cell_in_its_far_corner_is_refused(work):
    sound, out = zipfile.ZipFile(io.BytesIO(workbook(("A", SHEET)))), io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for part in sound.namelist():
            archive.writestr(part, sound.read(part).replace(b'r="B4"', b'r="XFD1048576"'))
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        load(work.write("x.xlsx", out.getvalue()))


@pytest.mark.parametrize(
    ("keys", "names", "labels"),
    [
        ({"label": " Y "}, ["a", "b"], [-1, 1, -1]),
        ({"label": 2, "positive": "NO"}, ["a", "b"], [1, -1, 1]),
        ({"columns": ["B", 0]}, ["b", "a"], [-1, 1, -1]),
        ({"drop": "a", "intercept": True}, ["b", "intercept"], [-1, 1, -1]),
        ({"label": "a", "drop": "y", "positive": 5.5}, ["b"], [-1, -1, 1]),
    ],
)
def test_choosing_columns_and_classes(work, keys, names, labels):
    data = load(work.write("t.csv", GOOD), **keys)
    assert (list(data.names), data.labels.tolist()) == (names, labels)
    assert any("is +1" in note for note in data.notes)


@pytest.mark.parametrize(("decimal", "first"), [("point", 1.234), ("comma", 1234)])
def test_the_decimal_key_settles_an_unclear_mark(work, decimal, first):
    path = work.write("t.csv", REFUSALS["unclear mark"][0])
    assert load(path, decimal=decimal).features[0, 0] == first


def test_dropping_incomplete_rows_keeps_the_labels_aligned(work):
    files = (
        work.write("x.csv", "a,b\n1.5,2\n,3\n4.5,5\n6.5,7\n"),
        work.write("y.csv", "y\n10\n20\nNA\n40\n"),
    )
    data = load(files[0], "real", label_file=files[1], missing="drop")
    assert (data.features[:, 0].tolist(), data.labels.tolist()) == ([1.5, 6.5], [10, 40])
    assert "left out 2 of 4 rows" in " ".join(data.notes)


@pytest.mark.parametrize(
    "days", [("2024-03-01", "2024-02-01", "2024-01-01"), ("02/03/2024", "15/02/2024", "05/01/2024")]
)
def test_dates_that_run_backwards_are_pointed_out(work, days):
    def notes(order):
        path = work.write("p.csv", "Date,a\n" + "".join(f"{day},1.5\n" for day in order))
        return " ".join(load(path, None).notes)

    assert "starts with its latest date" in notes(days)
    assert "latest date" not in notes(days[::-1])


def test_a_label_file_in_another_order_is_refused(work):
    rows = ["2024-01-01,1.5\n", "2024-01-02,2.5\n"]
    data, labels = (work.write(f"{way}.csv", "Date,a\n" + "".join(rows[::way])) for way in (1, -1))
    with pytest.raises(InputError, match=r"row 2, column Date is 2024-01-01.*different orders"):
        load(data, "real", label_file=labels)


def test_a_class_of_a_bundled_data_set_goes_by_its_name():
    assert load("sklearn:iris", positive="Setosa").labels.tolist() == [1] * 50 + [-1] * 100


@pytest.mark.parametrize("how", [True, "scale"])
def test_raw_weights_give_the_same_scores(work, how):
    path = work.write("t.svm", "1 1:3 3:7 4:0.1\n-1 2:5 4:0.1\n1 1:-2 2:1 4:0.1\n")
    raw, data = load(path), load(path, standardize=how, intercept=True)
    assert issparse(raw.features)
    assert issparse(data.features) == (how == "scale")
    weights = np.array([1.0, -2.0, 3.0, 4.0, 0.5])
    *rows, intercept = (row[1] for row in data.scaling.for_raw_data(data.names, weights))
    assert raw.features @ rows + intercept == pytest.approx(data.features @ weights)


def test_matrix_and_point_files(work):
    assert read_matrix("m", str(work.write("m.csv", "2,1\n1,3\n")), ()).tolist() == [[2, 1], [1, 3]]
    solution = str(work.write("s.csv", "name,value\nb,0.25\na,0.75\n"))
    assert read_point(solution, ["a", "b"], ()).tolist() == [0.75, 0.25]
    with pytest.raises(InputError, match="weight for b where the data has c"):
        read_point(solution, ["c", "a"], ())
