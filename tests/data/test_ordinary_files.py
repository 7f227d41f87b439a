"""Aligned tables, rows of types, old MATLAB files, and the files that only look like them."""

import re
import struct

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array
from support import slow
from tables import load, stored

from mdrun.errors import InputError
from mdrun.support.arrays import dense

TREES = ["red oak", "old elm tree", "fir", "pear, wild"]
LONG = "How satisfied were you with the service that you received on your visit number "


def trees(unit=1.0, kinds=TREES):
    values = unit * np.random.default_rng(0).integers(-99, 99, (12, 3)) / 4
    frame = pd.DataFrame(values, columns=["a", "net b", "y"])
    frame.insert(1, "kind", np.resize(kinds, 12))
    return frame


def refusal(path, *goal, **keys):
    with pytest.raises(InputError) as raised:
        load(path, *goal, **keys)
    return str(raised.value)


def padded(frame, side):
    rows = [frame.columns, *frame.to_numpy()]
    return "".join("".join(f"{cell!s:{side}24}" for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("kinds", [TREES, TREES[:3], ["red oak", "old elm"], TREES[2:]])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame: padded(frame, ">"),
        lambda frame: padded(frame, "<").replace("\n", "\r\n"),
        lambda frame: frame.to_string(float_format=str),
        lambda frame: frame.to_string(index=False, float_format=str),
    ],
)
def test_a_table_of_fixed_width_reads_as_its_csv_does(work, unit, kinds, write):
    frame = trees(unit, kinds).rename(columns={"net b": "b"})
    found = load(work.write("t.txt", write(frame)), "real")
    expected = load(work.write("t.csv", frame.to_csv(index=False)), "real")
    assert list(found.names) == list(expected.names)
    assert found.features.tolist() == expected.features.tolist()
    assert found.labels.tolist() == frame.y.tolist()


def test_a_blank_cell_of_fixed_width_is_missing_in_its_own_column(work):
    frame = trees().astype(object)
    frame.loc[4, "net b"] = ""
    path = work.write("t.txt", "# Trees\n" + padded(frame, ">"))
    assert "row 7, column net b: the value is missing" in refusal(path, "real")


@pytest.mark.parametrize(
    "text",
    [
        "a  b  y\n1  2  3\n4  5\n6  7  8\n9  1  2\n",  # Which cell it lacks is not known.
        "a  b     y\n1  2.5   3\n4  5 1   6\n6  7.5   8\n9  1.5   2\n",
        "y  kind b\n1  red oak 2.5\n0  fir 3.5\n1  fir 4.5\n0  fir 1.5\n",
    ],
)
def test_rows_of_the_wrong_length_are_not_taken_for_fixed_width(work, text):
    assert re.search(r"row \d has \d fields, not 3", refusal(work.write("t.txt", text), "real"))


def test_a_padded_csv_keeps_its_delimiter(work):
    path = work.write(
        "t.csv", "a,  kind,     y\n1,  red oak,  3\n4,  fir,      6\n2,  fir,      5\n"
    )
    assert list(load(path, "real").names) == ["a", "kind=fir", "kind=red oak"]


@pytest.mark.parametrize("gap", ["?", "NA", "nan"])
@pytest.mark.parametrize("row", [0, 10])
def test_tabs_in_the_header_above_spaces_and_a_gap(work, gap, row):
    rows = [f'{i}.5   {gap if i == row else -i}   {i}e-3\t"{TREES[i % 3]}"\n' for i in range(12)]
    path = work.write("t.data", "a\tb\ty\tkind\n" + "".join(rows))
    data = load(path, "real", label="y", drop="kind", missing="drop")
    assert data.features.tolist() == [[i + 0.5, -i] for i in range(12) if i != row]


def test_ranges_between_tabs_stay_whole(work):
    path = work.write("t.tsv", "age\ty\n" + "10 - 20\t1\n20 - 30\t2\n" * 3)
    assert list(load(path, "real").names) == ["age=10 - 20", "age=20 - 30"]


WORDS = "high\tyes\nlow\tno\nhigh\tno\nlow\tno\n"


@pytest.mark.parametrize(
    ("types", "body", "rows"),
    [
        ("d\td\n\tclass\n", WORDS, "2, 3"),
        ("discrete\tdiscrete\n\tc\n", WORDS, "2, 3"),
        ("high low\tno yes\n\tclass\n", WORDS, "2, 3"),
        ("c\td\n\tclass\n", "1.5\tyes\n2\tno\n3\tno\n4\tno\n", "2, 3"),
        ("<dbl>\t<chr>\n", "1.5\tyes\n2\tno\n3\tno\n4\tno\n", "2"),
    ],
)
@pytest.mark.parametrize("label", ["passed", "class"])
def test_rows_of_types_are_left_out_with_a_note(work, types, body, rows, label):
    data = load(work.write("t.tab", f"level\t{label}\n{types}{body}"))
    plain = load(work.write("plain.tab", f"level\t{label}\n{body}"))
    assert data.features.tolist() == plain.features.tolist()
    assert data.labels.tolist() == [1, -1, -1, -1]
    assert any(f"left out row {rows}, the columns' types" in note for note in data.notes)


@pytest.mark.parametrize(
    "first", ["c,d\nm,c\n", "d,d\n,c\n", "text,real\nm,c\n", "s,t\nx,y\n", "p q,\nx,y\n"]
)
def test_rows_of_letters_and_words_stay_data(work, first):
    path = work.write("t.csv", f"cap,stem\n{first}" + "p,q\nd,c\nq,d\n" * 4)
    assert len(load(path, None, missing="mean").features) == 14


def test_guess_false_keeps_rows_of_types(work):
    path = work.write("t.tab", f"level\tpassed\nd\td\n\tclass\n{WORDS}")
    assert len(load(path, None, guess=False, missing="mean").features) == 6


@pytest.mark.parametrize("form", [np.asarray, np.float32, np.int16, csc_array])
def test_matlab_4(work, form):
    rows = np.array([[1.0, 0], [0, 4], [5, 6]])
    content = stored(savemat, {"X": form(rows), "y": [1.0, -1, 1]}, format="4")
    data = load(work.write("t.mat", content))
    assert (dense(data.features).tolist(), data.labels.tolist()) == (rows.tolist(), [1, -1, 1])


def test_matlab_4_from_a_big_endian_machine(work):
    content = struct.pack(">5i2s4d", 1000, 2, 2, 0, 2, b"A\0", 1, 2, 3, 4)
    assert load(work.write("t.mat", content), None).features.tolist() == [[1, 3], [2, 4]]
    assert "damaged" in refusal(work.write("cut.mat", content[:-9]), None)


def test_text_with_many_zero_bytes_is_no_matlab_4(work):
    path = work.write("t.csv", "1,2\n3,4\n5,6\n".encode("utf-32-le"))
    assert load(path, "real", encoding="utf-32-le").labels.tolist() == [2, 4, 6]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("note,y\n" + "".join(f"n{'x' * (i % 29)},{i}\n" for i in range(30)), "real"),
        ("a,b\n1,\n,2\n3,\n,4\n", None),
    ],
)
def test_keys_that_would_leave_nothing_are_not_offered(work, text, kind):
    message = refusal(work.write("t.csv", text), kind)
    assert "Add these keys" not in message
    assert "only you can say" in message
    assert "t.csv, row " in message


def test_keys_that_end_in_no_run_say_what_is_left_to_the_user(work):
    message = refusal(work.write("p.csv", "a,b\n41,50\n,51\n43,52\n44,50\n"), None, True)
    assert re.search("(?s)problem.prices=true.*Add these keys.*Only you can say which", message)


def survey(work):
    rows = [f"{i % 5},{'' if i == 3 else i * i},,{LONG}{i % 3}\n" for i in range(9)]
    return work.write("t.csv", f"a,{LONG}one,{LONG}two,y\n" + "".join(rows))


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_names_that_the_user_may_type_are_whole(work, missing):
    assert f"{LONG}2" in refusal(survey(work), missing=missing)
    notes = load(survey(work), missing=missing, positive=f"{LONG}2").notes
    assert any(f"{LONG}one (1)" in note for note in notes)
    assert any(f"left out column {LONG}two" in note for note in notes)


@slow
def test_mdrun_data_lists_whole_names(work):
    shown = work.run("data", survey(work), "problem.missing=drop", "problem.label=a").stdout
    assert re.search(f"{LONG}one +feature", shown)
