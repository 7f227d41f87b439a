"""Names of any length and script, on their way to the terminal, a file's name and LaTeX."""

import os
import shutil
import subprocess

import pytest
from support import QUICK, slow

from mdrun.results import ranking
from mdrun.results.record import Record
from mdrun.results.report import latex

SMALL = ["dim=2", "steps=5"]


def groups_of(key, values):
    records = [
        Record("finished", "", {key: v}, metrics={"gap": 1 / (1 + i)}) for i, v in enumerate(values)
    ]
    return ranking.over_seeds(records, [key])


def test_only_a_sweep_on_one_problem_has_a_best_gap():
    assert ranking.best_figure(groups_of("eta", [1, 2])) == {"best_gap": 0.5}
    assert ranking.best_figure(groups_of("dim", [1])) == {"best_gap": 1}
    for key in ("dim", "problem", "problem.data", "constraint.radius"):
        assert ranking.best_figure(groups_of(key, [1, 2])) == {}


def test_letters_keep_their_look_where_latex_has_it():
    assert latex.escaped("éßλ中") == r"\'{e}{\ss}$\lambda${[U+4E2D]}"


def test_the_table_compiles_whatever_the_names_hold(tmp_path):
    if not (os.environ.get("MDRUN_TEST_EVERYTHING") or shutil.which("pdflatex")):
        pytest.skip("pdflatex is not installed")
    letters = "".join(map(chr, [*range(0x500), *range(0x1E00, 0x2300), 0x4E2D, 0xDC80, 0x1F600]))
    names = [letters[i : i + 12] for i in range(0, len(letters), 12)] + ["中" * 300, "[1]", "*"]
    table = latex.table(groups_of("k\x1b\x7f中" * 300, names))
    (tmp_path / "summary.tex").write_text(table, encoding="ascii")
    paper = r"\documentclass{article}\begin{document}\input{summary}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_class_name_sends_no_control_code(work):
    rows = (f"{x}," + ("sí" if x > 0 else "no\x1b[2J\x9b") for x in (1, -1, 2, -2, 3, -3))
    work.write("a.csv", "\n".join(["x,y", *rows]))
    keys = "problem=logistic", "problem.data=a.csv", "problem.positive=sí", "steps=5"
    (run,) = work.results(*keys)
    printed = work.run("predict", run["dir"], "a.csv").stdout
    assert [line.split(",")[1] for line in printed.splitlines()[1:3]] == ["sí", r"no\x1b[2J\x9b"]


@slow
def test_a_sweep_over_a_long_key_has_its_report(work):
    work.run(*SMALL, "-m", f"+{'k' * 300}=1,2,3")
    assert list(work.folder.glob("outputs/runs/*/gap_against_kkk*.png"))


@pytest.mark.parametrize(
    "form",
    [
        "{}=1",
        "problem.{}=1",
        "problem={}",
        "output={}",
        "start={}",
        "problem.data={}",
        "--config-dir={}",
    ],
)
def test_a_long_name_is_refused_in_words(work, form):
    assert "kkk" in work.run(*SMALL, *QUICK, form.format("k" * 300), expect=2).stderr
