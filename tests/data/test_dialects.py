"""A file as people save it gives what a clean one gives."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csr_array, issparse, save_npz
from sklearn.datasets import dump_svmlight_file
from tables import NAMES, Style, load, numbers, stored, workbook

from mdrun.errors import InputError

marks = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")])
styles = st.builds(
    lambda marks, **keys: Style(decimal=marks[0], thousands=marks[1], **keys),
    marks,
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    labels=st.sampled_from(
        [
            ("0", "1"),
            ("-1", "+1"),
            ("1", "2"),
            ("False", "True"),
            ("benign", "malign"),
            ("no", "yes"),
        ]
    ),
    padding=st.sampled_from(["", " "]),
    first_column=st.sampled_from(["", "index", "date"]),
    packing=st.sampled_from(["", "gz", "bz2"]),
    **dict.fromkeys(
        ["percent", "header", "quote_all", "sep_line", "title", "blanks"], st.booleans()
    ),
)
shapes = {"seed": st.integers(0, 999), "rows": st.integers(6, 28), "columns": st.integers(2, 5)}
VALUES, SIGNS = numbers()
FRAME = pd.DataFrame(VALUES, columns=NAMES[:4]).assign(Outcome=SIGNS > 0)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    def write(content, name="table.CSV"):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    folder = tmp_path_factory.mktemp("tables")
    return write


def assert_reads(path, values=VALUES, signs=SIGNS, **keys):
    data = load(path, **keys)
    features = data.features.toarray() if issparse(data.features) else data.features
    np.testing.assert_array_equal(features, values)
    np.testing.assert_array_equal(data.labels, signs)
    return data


@settings(max_examples=400)
@given(style=styles, **shapes)
def test_text_round_trips(file, style, seed, rows, columns):
    values, signs = numbers(seed, rows, columns)
    data = assert_reads(file(style.text(values, signs)), values, signs)
    assert not style.header or list(data.names) == NAMES[:columns]
    has_row_names = style.first_column == "date" or (style.first_column and style.header)
    assert any("left out column" in note for note in data.notes) == bool(has_row_names)


@settings(max_examples=60)
@given(style=styles, **shapes)
def test_workbooks_of_text_cells_round_trip(file, style, seed, rows, columns):
    values, signs = numbers(seed, rows, columns)
    assert_reads(file(workbook(("Data", style.grid(values, signs))), "book.XLSX"), values, signs)


def as_sheet():
    day = datetime.date(2024, 1, 1)
    rows = [
        [None, day + datetime.timedelta(i), *row] for i, row in enumerate(FRAME.values.tolist())
    ]
    total = [None, "Total", *VALUES.sum(axis=0)]
    return [["Survey"], [], [None, "when", *FRAME.columns], *rows[:4], [], *rows[4:], total]


WITH_LABELS = np.column_stack([VALUES, SIGNS])
DATED = FRAME.set_index(pd.date_range("2024-01-01", periods=12, name="day")).to_csv()
SUMS = ",".join(f"{total:.1f}" for total in VALUES.sum(axis=0))
MEANS = ",".join(f"{mean:.2f}" for mean in VALUES.mean(axis=0))
FIRST_SUMS = ",".join(f"{total:.2f}" for total in VALUES[:4].sum(axis=0))
ARFF = "% Weka\n@RELATION r\n" + "".join(f"@attribute '{name}' real\n" for name in NAMES[:4])
SAVED = {
    "summaries": lambda: f"{DATED}Total 2024,{SUMS},\nAverage,{MEANS},\n\nSource: us,,,,,\n",
    "subtotal": lambda: DATED.replace("2024-01-05", f"Subtotal,{FIRST_SUMS},\n2024-01-05"),
    "a line of prose below": lambda: f"{DATED}\nCopyright 2024, all rights reserved\n",
    "joined files": lambda: FRAME[:5].to_csv(index=False) + FRAME[5:].to_csv(index=False),
    "second table": lambda: f"{DATED}\nYearly\n{DATED}",
    "savetxt with remarks": lambda: stored(
        np.savetxt, WITH_LABELS, header="run 1\nof the survey", footer="end", delimiter=","
    ),
    "json records": lambda: FRAME.to_json(orient="records"),
    "json lines": lambda: FRAME.to_json(orient="records", lines=True),
    "json columns": lambda: FRAME.to_json(),
    "json index": lambda: FRAME.to_json(orient="index"),
    "json split": lambda: FRAME.to_json(orient="split"),
    "json table": lambda: FRAME.to_json(orient="table"),
    "json rows": lambda: FRAME.to_json(orient="values"),
    "arff": lambda: (
        f"{ARFF}@attribute y {{False,True}}\n@data\n{FRAME.to_csv(index=False, header=False)}"
    ),
    "zip of one file": lambda: stored(FRAME.to_csv, compression="zip"),
    "shuffled id": lambda: FRAME.set_index(pd.Index(np.arange(12) * 5 % 12, name="ID")).to_csv(),
    "years for names": lambda: FRAME.set_axis([2019, 2020, 2021, 2022, "y"], axis=1).to_csv(
        index=False
    ),
    "sheet with notes": lambda: workbook(("Notes", [["Read me"]]), ("Data", as_sheet())),
    "parquet with an index": lambda: stored(FRAME.set_index(np.arange(12) ** 2).to_parquet),
    "parquet with times": lambda: stored(FRAME.assign(t=pd.Timestamp(0)).to_parquet),
    "npy": lambda: stored(np.save, WITH_LABELS),
    "npz": lambda: stored(np.savez_compressed, y=SIGNS, X=VALUES),
    "savetxt": lambda: stored(np.savetxt, WITH_LABELS, header="a b c d y"),
    "libsvm": lambda: stored(lambda out: dump_svmlight_file(VALUES, SIGNS, out, zero_based=False)),
    "pandas defaults": lambda: pd.DataFrame(WITH_LABELS).to_csv(),
    "pandas without index": lambda: pd.DataFrame(WITH_LABELS).to_csv(index=False),
    "index saved twice": lambda: FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "shuffled index": lambda: FRAME.set_index(np.arange(12) * 5 % 12).to_csv(),
    "R row names": lambda: FRAME.to_csv(index_label=False, sep="\t"),
    "serial dates": lambda: FRAME.set_index(pd.Index(45000 + np.arange(12), name="date")).to_csv(),
    "units": lambda: FRAME.to_csv(index=False).replace("\n", "\ncm,EUR,,n,\n", 1),
    "dashes for units": lambda: FRAME.to_csv(index=False).replace("\n", "\n-,-,-,-,\n", 1),
    "groups above": lambda: "body,money,,,\n" + FRAME.to_csv(index=False),
    "code fence": lambda: f"```csv\n{FRAME.to_csv(index=False)}```\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_other_ways_of_saving(file, way):
    assert_reads(file(SAVED[way](), "no extension"))


@pytest.mark.parametrize("matrix", [np.array, csr_array])
def test_matlab_files(file, matrix):
    assert_reads(file(stored(savemat, {"X": matrix(VALUES), "y": SIGNS, "n": 12})))


def test_libsvm_rows_in_any_order(file):
    assert_reads(file("1 2:5 1:4\n-1 1:3\n"), [[4, 5], [3, 0]], [1, -1])


def test_sparse_arff_rows(file):
    head = "@relation r\n@attribute a real\n@attribute b real\n@attribute y {'no go',go}\n@data\n"
    assert_reads(file(head + "{1 2.5}\n{0 1, 2 go}\n"), [[0, 2.5], [1, 0]], [1, -1])


def test_a_second_table_below_a_large_one(file):
    text = "a,b,y\n" + "1.5,2.5,0\n3.5,2.5,1\n" * 60_000 + "\nYearly\na,b,y\n7,8,0\n9,8,1\n"
    assert load(file(text)).features.shape == (120_000, 2)
    assert load(file(text), sheet=1).features.tolist() == [[7, 8], [9, 8]]


def test_a_late_change_of_style_is_read(file):
    text = "a,b,y\n" + "1.5,2.5,0\n" * 500 + '"$(1,234.5)",12.5%,1\n'
    assert load(file(text)).features[-1].tolist() == [-1234.5, 0.125]


def test_sparse_npz_with_a_label_file(file):
    labels = file("y\n" + "\n".join(map(str, SIGNS)), "labels.csv")
    assert_reads(file(stored(save_npz, csr_array(VALUES)), "x.npz"), label_file=labels)


@pytest.mark.parametrize(
    "text", ["load\n1,5\n2,25\n3,5\n", "day;load\n1.1.24;1,5\n2.1.24;2,25\n3.1.24;3,5\n"]
)
def test_a_label_file_with_decimal_commas(file, text):
    data = load(file("a,b\n5,2\n3,4\n7,6\n"), "real", label_file=file(text, "labels.csv"))
    assert data.labels.tolist() == [1.5, 2.25, 3.5]


SOUND = [Style().text(VALUES, SIGNS), Style(";", ",", packing="gz").text(VALUES, SIGNS)]


@settings(max_examples=500)
@given(way=st.sampled_from([*SAVED, 0, 1]), seed=st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused(file, way, seed):
    content = SAVED[way]() if way in SAVED else SOUND[way]
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    random = np.random.default_rng(seed)
    for _ in range(random.integers(1, 4)):
        first = random.integers(len(content) + 1)
        junk = random.choice(list(b'",;\n\t :-e.09x\0\xff'), random.integers(3)).tolist()
        content[first : first + random.choice([0, 1, 9, 10**6])] = junk
    try:
        data = load(file(bytes(content)))
    except InputError as error:
        assert "table.CSV" in str(error)
    else:
        assert np.isfinite(abs(data.features).sum())
        assert set(data.labels) == {-1, 1}
