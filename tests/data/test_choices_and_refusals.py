import gzip
import io
import zipfile

import numpy as np
import pytest
from refusals import GOOD, REFUSALS, SHEET
from scipy.sparse import issparse
from tables import load, workbook

from mdrun.data.numbers_file import read_matrix, read_point
from mdrun.errors import InputError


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
