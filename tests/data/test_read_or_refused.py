"""What a typed format holds is read as it is, or refused by name."""

import io
import json
import struct
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat
from scipy.sparse import csr_array
from tables import stored

from mdrun.cli.predict import _table
from mdrun.data.dataset import load_dataset
from mdrun.data.model import Model
from mdrun.data.source import Source
from mdrun.errors import InputError
from mdrun.support.arrays import dense

X = np.array([[1.0, 1], [2, 0], [-1, 1], [-3, 0]])
A, Y = [1.5, 4, 2, 8], [1.0, 2, 0, 5]
LETTERS = ["M", "M", "B", "B"]


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


def load(path, kind="real", **keys):
    return load_dataset(Source(path, **keys), kind)


def parquet(**columns):
    pq.write_table(pa.table(columns), out := io.BytesIO())
    return out.getvalue()


def arff(first, rows):
    return f"@relation r\n@attribute t {first}\n@attribute a real\n@attribute y real\n@data\n{rows}"


@pytest.mark.parametrize("matrix", [np.array, csr_array])
@pytest.mark.parametrize(
    "labels",
    [LETTERS, "MMBB", np.array(["yes", "yes", "no", "no"], object), np.array([2, 2, 1, 1], object)],
)
def test_matlab_labels_as_characters_or_cells(file, matrix, labels):
    data = load(file(stored(savemat, {"X": matrix(X), "y": labels, "about": "a survey"})), "class")
    assert dense(data.features).tolist() == X.tolist()
    assert data.labels.tolist() == [1, 1, -1, -1]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"species": np.array(LETTERS, object)}, "X, species"),
        ({"more": {"y": Y}}, "X, more"),
        ({"y": np.array(Y) * 1j}, "column y holds complex"),
        ({"y": LETTERS[:3]}, "y has shape"),
    ],
)
def test_no_matlab_feature_stands_in_for_the_labels(file, others, message):
    with pytest.raises(InputError, match=message):
        load(file(stored(savemat, {"X": X, **others})))


def test_a_matlab_object_is_refused(file):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + b"\0" * (-len(content) % 8)

    names = b"".join(element(1, word) for word in (b"y", b"MCOS", b"categorical"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    with pytest.raises(InputError, match=r"MATLAB object|holds the arrays X, "):
        load(file(stored(savemat, {"X": X}) + opaque))


def test_arrays_that_are_not_read_are_named(file):
    data = load(file(stored(savemat, {"D": X, "names": np.array(["a", "b"], object)})))
    assert data.labels.tolist() == X[:, 1].tolist()
    assert "left out names" in " ".join(data.notes)
    assert "and not w" in " ".join(load(file(stored(np.savez, X=X, y=Y, w=A))).notes)


def test_numpy_bytes_are_text(file):
    path = file(stored(np.savez, X=X, y=np.array(LETTERS, "S")))
    assert load(path, "class").labels.tolist() == [1, 1, -1, -1]


ODD = {
    "list": lambda: parquet(a=A, odd=X.tolist(), y=Y),
    "struct": lambda: parquet(a=A, odd=[{"p": 1, "q": 2}] * 4, y=Y),
    "bytes": lambda: parquet(a=A, odd=[b"p", b"q"] * 2, y=Y),
    "duration": lambda: parquet(a=A, odd=pa.array([1, 2, 3, 4], pa.duration("s")), y=Y),
    "interval": lambda: stored(
        pd.DataFrame({"a": A, "odd": pd.cut(A, 2).astype("interval"), "y": Y}).to_parquet
    ),
    "json": lambda: json.dumps(
        [{"a": a, "odd": [1, 2], "y": y} for a, y in zip(A, Y, strict=True)]
    ),
    "npy": lambda: stored(
        np.save,
        np.array(list(zip(A, X, Y, strict=True)), [("a", "f8"), ("odd", "f8", 2), ("y", "f8")]),
    ),
    "relational": lambda: (
        "@relation r\n@attribute a real\n@attribute odd relational\n@attribute p real\n@end odd\n"
        "@attribute y real\n@data\n" + "".join(f'{a},"1",{y}\n' for a, y in zip(A, Y, strict=True))
    ),
}


@pytest.mark.parametrize("kind", ODD)
def test_a_column_of_another_type_is_refused_until_it_is_left_out(file, kind):
    path = file(ODD[kind]())
    for keys in ({}, {"guess": False}, {"categorical": "odd"}, {"label": "odd"}):
        with pytest.raises(InputError, match="column odd holds"):
            load(path, missing="drop", **keys)
    for keys in ({"drop": "odd"}, {"columns": "a"}):
        data = load(path, **keys)
        assert (data.features.ravel().tolist(), data.labels.tolist()) == (A, Y)


def test_json_labels_beside_the_records_are_refused(file):
    records = [{"a": 1, "b": 2}, {"a": 3, "b": 5}]
    with pytest.raises(InputError, match="list target beside"):
        load(file(json.dumps({"data": records, "target": [0, 1]})))
    assert load(file(json.dumps({"data": records, "fields": ["a", "b"]}))).labels.tolist() == [2, 5]


@pytest.mark.parametrize("drop", ["Broken", 1])
def test_a_dropped_parquet_column_is_not_read(file, drop):
    content = bytearray(parquet(a=A, broken=LETTERS, y=Y))
    chunk = pq.read_metadata(io.BytesIO(content)).row_group(0).column(1)
    start, size = chunk.dictionary_page_offset, chunk.total_compressed_size
    content[start : start + size] = b"\xff" * size
    with pytest.raises(InputError, match="damaged"):
        load(path := file(content))
    data = load(path, drop=drop)
    assert Model.of(data, False).read(path, {})[0].ravel().tolist() == A


def test_parquet_text_that_would_fill_the_memory_is_refused(file):
    text = pa.DictionaryArray.from_arrays(np.zeros(1000, np.int32), ["x" * 10**6])
    with pytest.raises(InputError, match="column t holds text that unpacks to 954 MiB"):
        load(file(parquet(a=A * 250, t=text, y=Y * 250)))


def test_dropped_parquet_dates_still_order_the_rows(file):
    path = file(parquet(when=[f"2024-01-0{day}" for day in (4, 3, 2, 1)], a=A, y=Y))
    assert load(path, drop="when", order="date").labels.tolist() == Y[::-1]


@pytest.mark.parametrize("frequency", ["D", "W", "M", "Q", "Y"])
@pytest.mark.parametrize("is_index", [False, True])
def test_parquet_periods_are_dates(file, frequency, is_index):
    frame = pd.DataFrame(
        {"a": A, "t": pd.period_range("2020", periods=4, freq=frequency)[::-1], "y": Y}
    )
    data = load(
        file(stored((frame.set_index("t") if is_index else frame).to_parquet)), order="date"
    )
    assert data.features.ravel().tolist() == A[::-1]


@pytest.mark.parametrize(
    ("pattern", "days"),
    [
        ("yyyyMMdd", "20240105 20240103 20240109"),
        ("ddMMyyyy", "01022024 02012024 01032024"),
        ("dd/MM/yyyy", "01/02/2024 02/01/2024 01/03/2024"),
        ("yyyy", "2021 2020 2022"),
        ("\"yyyy-MM-dd'T'HH\"", "2024-01-01T05 2024-01-01T00 2024-01-01T09"),
        ("", "2024-01-05T10:00:00 2024-01-05T09:00:00 2024-01-09T00:00:00"),
    ],
)
def test_arff_dates_follow_their_pattern(file, pattern, days):
    path = file(arff(f"date {pattern}", "{},1,2\n{},3,1\n{},2,5\n".format(*days.split())))
    assert load(path).features.tolist() == [[1], [3], [2]]
    assert load(path, order="date").features.tolist() == [[3], [1], [2]]


def test_arff_dates_of_an_unknown_pattern_are_refused(file):
    with pytest.raises(InputError, match="column t holds dates declared as 'yyww'"):
        load(file(arff("date yyww", "2401,1,2\n2402,3,1\n")))


def test_arff_comments_and_equal_weights(file):
    rows = "'5% off',1,2 % it's {3}\n% alone\nb,3,1, {1}%x\n{1 2, 2 5}, {1} % sparse\n"
    data = load(file(arff("{'5% off',b} % kinds, two", rows)))
    assert list(data.names) == ["t=5% off", "t=b", "a"]
    assert data.features.tolist() == [[1, 0, 1], [0, 1, 3], [1, 0, 2]]
    assert data.labels.tolist() == [2, 1, 5]


def test_unequal_arff_weights_are_ignored_only_on_request(file):
    path = file(arff("real", "7,1,2,{3}\n5,3,1\n"))
    with pytest.raises(InputError, match="row_weight holds ARFF's weights"):
        load(path)
    assert load(path, drop="row_weight").labels.tolist() == [2, 1]


@pytest.mark.parametrize("other", ["EU", "1"])
def test_a_declared_arff_value_is_no_gap(file, other):
    rows = f"NA,1,2\n{other},3,1\n?,4,4\nNA,2,5\n{other},2,2\n"
    path = file(arff(f"{{NA,{other}}}", rows))
    assert list(load(path, missing="drop").names) == [f"t={other}", "t=NA", "a"]
    assert load(path, "class", label="t", missing="drop").labels.tolist() == [1, -1, 1, -1]


def test_na_is_a_category_or_a_class_once_there_are_no_codes(file):
    path = file("region,y\nEU,1\nNA,4\nEU,2\nNA,5\n")
    with pytest.raises(InputError, match=r"If NA is a value, set 'problem.na=\[\]'"):
        load(path)
    data = load(path, na=[])
    assert Model.of(data, False).read(file("region,y\nNA,1\n"), {})[0].tolist() == [[0, 1]]
    assert load(path, "class", label="region", na=[]).labels.tolist() == [-1, 1, -1, 1]
    assert load(path, missing="drop").labels.tolist() == [1, 2]
    among_numbers = file("a,y\n1,1\nNA,4\n3,2\n")
    assert load(among_numbers, na=[], missing="drop").labels.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "features"),
    [
        ("1:2 3:4\n2:5\n", [[2, 0, 4], [0, 5, 0]]),
        ("2:30\n", [[0, 30, 0]]),
        ("1 1:2\n? 2:1\n 3:7 # new", [[2, 0, 0], [0, 1, 0], [0, 0, 7]]),
        ("1:2\n\n3:1\n", [[2, 0, 0], [0, 0, 0], [0, 0, 1]]),
    ],
)
def test_libsvm_rows_to_predict_need_no_labels(file, rows, features):
    path = file("1 1:1 3:2\n-1 2:1\n")
    assert dense(Model.of(load(path), False).read(file(rows), {})[0]).tolist() == features
    with pytest.raises(InputError, match="column label: the value is missing"):
        load(path, test=file(rows))


def test_a_far_cell_with_only_a_format_is_no_part_of_the_sheet(file):
    book = openpyxl.Workbook()
    for row in [("a", "y"), *zip(A, Y, strict=True)]:
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.00"
    assert load(file(stored(book.save))).labels.tolist() == Y


def test_predicted_classes_hold_no_control_characters():
    model = SimpleNamespace(has_log_link=False, gives_log_odds=False)
    classes = _table(np.array([1.0, -1]), ["\x1b[2Jup", "no\xa0go"], model)["class"]
    assert classes == ["\\x1b[2Jup", "no\xa0go"]
