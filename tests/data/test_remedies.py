"""All of a file's faults are told at once, and the keys that a refusal names do work."""

import csv
import io
import re
import shlex

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf
from refusals import REFUSALS
from support import QUICK, slow
from tables import load

from mdrun.data import reading
from mdrun.errors import InputError
from mdrun.runner.config.typed import for_hydra
from mdrun.support import system

ROWS = range(40)
# A column's cells, and whether a run can use it once the keys are pasted.
COLUMNS = {
    "numbers": ([f"{i * 7 % 11}.5" for i in ROWS], True),
    "gaps": (["" if i % 9 == 4 else f"{i % 13}.25" for i in ROWS], True),
    "code": (["-999" if i == 6 else f"{i % 5}.5" for i in ROWS], True),
    "slip": (["n.d., late" if i == 8 else f"{i % 6}.5" for i in ROWS], True),
    "words": (["pqr"[i % 3] for i in ROWS], True),
    "words with gaps": (["" if i == 11 else "uv"[i % 2] for i in ROWS], True),
    "names": ([f"Doe, Ms. {chr(65 + i % 26)}{'x' * i}" for i in ROWS], False),
    "tickets": ([f"{3100 + 17 * i}" if i % 4 else f"PC {17 * i}" for i in ROWS], False),
    "cabins": ([f"C{i}" if i % 3 else "" for i in ROWS], False),
    "huge": (["1e200" if i == 3 else f"{i}.5" for i in ROWS], False),
}
CLASSES = [str(int(i % 3 == 0)) for i in ROWS]
NAMES = st.sampled_from(["true", "null", "1.10", "7", "a b", "${x}", "\\${x}", "it's", "a\\"]) | (
    st.text("ab é,;'\"\\$[]{}()=*#:", min_size=1, max_size=5).map(lambda text: f"c{text}".strip())
)


@pytest.fixture(autouse=True, scope="module")
def posix_shell():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(system, "IS_WINDOWS", False)
        yield


def as_csv(columns):
    out = io.StringIO()
    csv.writer(out).writerows(zip(*([name, *cells] for name, cells in columns), strict=True))
    return out.getvalue()


def passengers():
    kinds = {"Fare": "numbers", "Full name": "names", "Sex": "words", "Age": "gaps"}
    kinds |= {"Ticket": "tickets", "Cabin": "cabins"}
    others = [(name, COLUMNS[kind][0]) for name, kind in kinds.items()]
    port = ["SCQ"[i % 4 % 3] for i in ROWS]
    return as_csv([("Id", [i + 1 for i in ROWS]), ("Survived", CLASSES), *others, ("Port", port)])


def refusal(path, *goal, **keys):
    with pytest.raises(InputError) as raised:
        load(path, *goal, **keys)
    return str(raised.value)


def pasted(message):
    found = re.search(r"your command:\n(.*)", message)
    return shlex.split(found[1]) if found else []


def as_keys(arguments):
    overrides = OverridesParser.create().parse_overrides(list(map(for_hydra, arguments)))
    keys = {each.key_or_group.removeprefix("problem."): each.value() for each in overrides}
    return OmegaConf.to_container(OmegaConf.create(keys), resolve=True)


def test_every_fault_is_told_and_the_label_is_left_to_the_user(work):
    path = work.write("t.csv", passengers())
    message = refusal(path)
    for cause in ("Full name", "Ticket", "Cabin", "Age: the value is", "Port has 3 classes"):
        assert f"column {cause}" in message
    assert "Only you can say which column is the label" in message
    keys = as_keys(pasted(message))
    assert keys == {"drop": ["Full name", "Ticket", "Cabin"], "missing": "mean"}
    data = load(path, label="Survived", **keys)
    assert data.labels.tolist() == [2 * int(each) - 1 for each in CLASSES]


def test_the_keys_keep_what_was_typed(work):
    message = refusal(work.write("t.csv", passengers()), label=1, drop="Fare", missing="drop")
    assert as_keys(pasted(message)) == {"drop": ["Fare", "Full name", "Ticket", "Cabin"]}
    assert "Only you" not in message


@slow
def test_the_command_takes_the_keys_after_its_own(work):
    work.write("t.csv", passengers())
    typed = ["problem=logistic", "problem.data=t.csv", "problem.label=1", "problem.drop=Fare"]
    work.run(*typed, *QUICK, *pasted(work.run(*typed, *QUICK, expect=2).stderr))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(NAMES, st.sampled_from(list(COLUMNS))), max_size=5),
    st.sampled_from(["class", "real", None]),
    st.sampled_from([{}, {"drop": "spare"}, {"na": -5}, {"categorical": "spare"}, {"test": 0.2}]),
)
def test_the_pasted_keys_settle_every_fault(tmp_path_factory, drawn, kind, typed):
    drawn = [("first", "numbers"), *drawn, ("last", "tickets"), ("spare", "numbers")]
    path = tmp_path_factory.mktemp("faults") / "t.csv"
    columns = [(name, COLUMNS[each][0]) for name, each in drawn]
    path.write_bytes(as_csv([*columns, ("y", CLASSES)]).encode())
    typed = typed | {"header": True}  # Names such as true and 7 leave that in doubt.
    data = load(path, kind, **typed | as_keys(pasted(refusal(path, kind, **typed))))
    is_used = [COLUMNS[each][1] and name != typed.get("drop") for name, each in drawn]
    assert [not role.startswith("left out") for _, role in data.roles[:-1]] == is_used
    assert np.isfinite(data.features).all()


@pytest.mark.parametrize("case", REFUSALS)
def test_each_key_that_a_refusal_spells_out_ends_it(work, case):
    content = REFUSALS[case][0]
    path = work.write("table.csv", content() if callable(content) else content)
    message = refusal(path)
    keys = as_keys(pasted(message))
    if keys and "do not settle" not in message and "which column is the label" not in message:
        load(path, **keys)
    cause = next(line for line in message.splitlines() if "table.csv" in line).lstrip(" 1.")
    for named in re.findall(r"(?: ?problem\.\w+=(?:\[\]|[-\w]+(?:\.\d+)?))+", cause):
        try:
            load(path, **as_keys(named.split()))
        except InputError as error:
            assert cause not in str(error)


def test_a_choice_is_never_among_the_keys(work):
    path = work.write("t.csv", "a;b;y\n1.234;;0\n2.500;1;1\n3.500;2;1\n")
    message = refusal(path)
    assert "Only you can say which the decimal mark is" in message
    assert as_keys(pasted(message)) == {"missing": "mean"}
    assert load(path, decimal="comma", missing="mean").features[0].tolist() == [1234, 1.5]


def test_a_fault_that_no_key_settles_is_said_to_be_so(work):
    message = refusal(work.write("p.csv", "a,b\n1.1,1\n,1\n0.9,0\n1,1\n"), None, True)
    assert re.search("(?s)2 faults.*is missing.*0 cannot be a price.*do not settle", message)
    assert "mean" not in message


def test_a_wide_file_is_not_read_for_each_fault(work, monkeypatch):
    columns = [(f"t{j}", COLUMNS["tickets"][0]) for j in range(30)]
    path = work.write("t.csv", as_csv([("a", COLUMNS["gaps"][0]), *columns, ("y", CLASSES)]))
    reads, read = [], reading._read
    monkeypatch.setattr(reading, "_MOST_KEPT_CELLS", 0)
    monkeypatch.setattr(reading, "_read", lambda *how: reads.append(how) or read(*how))
    message = refusal(path)
    assert len(reads) == 2
    assert len(message.splitlines()) < 20
    assert list(load(path, **as_keys(pasted(message))).names) == ["a"]


def test_listed_categories_add_to_the_columns_of_words(work):
    path = work.write("t.csv", "cyl,make,y\n4,p,1\n6,q,2\n4,p,3\n")
    names = ["cyl=4", "cyl=6", "make=p", "make=q"]
    assert list(load(path, "real", categorical="cyl").names) == names
    assert "'p' is not a number" in refusal(path, "real", categorical=[])


def test_listed_categories_leave_declared_numbers_as_numbers(work):
    head = "@relation r\n@attribute a {1,2,3}\n@attribute b {1,2,3}\n@attribute y numeric\n@data\n"
    path = work.write("t.arff", head + "1,1,1\n2,2,2\n2,3,3\n")
    assert list(load(path, "real", categorical="a").names) == ["a=1", "a=2", "b"]
