"""What problem.missing=drop says that it cost."""

import pytest

from mdrun.data.dataset import load_dataset
from mdrun.data.source import Source
from mdrun.errors import InputError


@pytest.fixture
def notes(tmp_path):
    def read(text, kind="real", **keys):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv").write_text(text)
        return " ".join(load_dataset(Source(str(path), missing="drop", **keys), kind).notes)

    return read


def test_the_columns_with_most_gaps_come_first(notes):
    said = notes("a,b,c,y\n1,2,3,4\n,,1,2\n5,,2,1\n7,3,1,\n2,5,1,3\n")
    assert "left out 3 of 5 rows for gaps (problem.missing) in b (2), a (1), y (1)." in said
    assert "The data now" not in said


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("gap", "sentence"),
    [
        (4, "ends early, at 2020-01-03 in place of 2020-01-04"),
        (1, "starts late, at 2020-01-02 in place of 2020-01-01"),
        (2, None),
    ],
)
def test_a_lost_end_goes_by_the_dates(notes, step, gap, sentence):
    rows = [f"2020-01-0{day},{'' if day == gap else day},7\n" for day in range(1, 5)]
    said = notes("date,a,y\n" + "".join(rows[::step]))
    assert said.count("The data now") == bool(sentence)
    assert (sentence or "") in said


@pytest.mark.parametrize("kept", [10, 19])
def test_without_dates_only_a_long_end_is_named(notes, kept):
    said = notes("a,y\n" + "".join(f"{i * i if i < kept else ''},{i}\n" for i in range(20)))
    assert ("ends early" in said) == (kept == 10)
    assert ("at row 11 in place of row 21" in said) == (kept == 10)


@pytest.mark.parametrize("classes", ["pqr", "123"])
def test_a_lost_class_is_named(notes, classes):
    p, q, r = classes
    text = f"a,y\n5,{p}\n2,{q}\n,{r}\n,{q}\n4,\n"
    assert f"lost the class {r}, as" in notes(text, "class")
    with pytest.raises(InputError, match=f"Every row of the class {r} was left out for a gap"):
        notes(text.replace(f"5,{p}", f"5,{q}") + f"8,{q}\n", "class")


def test_a_class_in_another_letter_case_is_not_lost(notes):
    assert "lost the" not in notes("a,y\n5,p\n2,q\n,Q\n4,\n", "class")
