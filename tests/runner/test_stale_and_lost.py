"""No run passes for another, and none is lost to an interrupt or a closed stream."""

import csv
import io
import os
import shutil
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import pandas
import pytest
from support import COMMAND, QUICK, finish, read_csv, slow

import mdrun
from mdrun.results.text import csv_bytes, from_cell
from mdrun.runner import construction

LATE = """
import mdrun

class Mine(mdrun.Method):
    def iterate(self, run):
        import late
        print("starting")
        x = run.start
        while True:
            x = run.step(x, late.RATE * (yield x))
"""
MINE = ["method=custom", "method.function=mine.py:Mine", "dim=3", "steps=20"]


@pytest.mark.parametrize("name", ["a\rb", "a\nb", "a\r\nb", "a\r", "\ra", 'a,"b', "plain"])
def test_a_name_stays_in_its_cell(name):
    text = csv_bytes([name, "value"], [(name, 1.5), (2, name)]).decode()
    rows = [list(map(from_cell, row)) for row in csv.reader(io.StringIO(text, newline=""))]
    assert rows == [[name, "value"], [name, "1.5"], ["2", name]]


def test_rows_end_in_a_line_feed():
    assert csv_bytes(["a", "b"], [(1, "x")]) == b"a,b\n1,x\n"


@slow
def test_a_carriage_return_splits_no_row_of_any_file(work):
    rows = np.arange(12.0)
    pandas.DataFrame({"a\rb": rows % 3, "c": rows % 5, "y": rows}).to_parquet(
        work.folder / "d.parquet"
    )
    keys = ["problem=squared", "problem.data=d.parquet", "problem.standardize=true", "mode=online"]
    work.results(*keys, "constraint=l2_ball", "mirror=euclidean", "path=true")
    (folder,) = work.run_folders()
    assert "a\rb" in [row["name"] for row in read_csv(folder / "solution.csv")]
    for file in folder.glob("*.csv"):
        assert all(None not in (*row, *row.values()) for row in read_csv(file)), file


def test_a_used_method_gets_a_note():
    @dataclass
    class Counting(mdrun.Method):
        calls: int = 0

        def iterate(self, run):
            self.calls += 1
            while True:
                yield run.start

    def is_noted(method):
        notes = mdrun.solve("l1", method=method, dim=3, steps=3).notes
        return any("has run before" in note for note in notes)

    mine, ours = Counting(), mdrun.MirrorDescent()
    mdrun.solve_many("l1", method=mine, etas=[1, 2], dim=3, steps=3)  # These run copies.
    methods = [mine, mine, Counting(), ours, ours]
    assert list(map(is_noted, methods)) == [False, True, False, False, False]
    assert mine.calls == 2


@slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("part", ["problem", "wrapped", "schedule"])
def test_each_run_of_a_python_sweep_has_its_own_objects(part, workers, tmp_path):
    class Noisy(mdrun.Problem):
        def __init__(self):
            self.random = np.random.default_rng(0)

        def evaluate(self, x):
            return x @ x, 2 * x + self.random.normal(size=x.size)

    class Fading(mdrun.Schedule):
        now = 1.0

        def rate(self, t):
            self.now *= 0.9
            return self.now

    def parts():
        return {
            "problem": {"problem": Noisy()},
            "wrapped": {"problem": mdrun.Custom(Noisy().evaluate)},
            "schedule": {"problem": "l1", "schedule": Fading()},
        }[part]

    etas, shared = [0.1, 0.2, 0.3], {"dim": 3, "steps": 20}
    found = mdrun.sweep(*QUICK, **parts(), **shared, eta=etas, workers=workers, output=tmp_path)
    alone = [mdrun.solve(**parts(), **shared, eta=eta).metrics["objective"] for eta in etas]
    assert list(found.table.objective) == pytest.approx(alone, rel=1e-12)


@slow
def test_resume_sees_a_module_that_the_run_imports(work):
    work.write("mine.py", LATE)
    work.write("late.py", "RATE = 0.5")
    (first,) = work.results(*MINE)
    assert work.results(*MINE, "resume=true") == [first]
    work.write("late.py", "RATE = 0.07")
    (resumed,), (anew,) = work.results(*MINE, "resume=true"), work.results(*MINE, "output=other")
    assert resumed["metrics"]["gap"] == anew["metrics"]["gap"] != first["metrics"]["gap"]


def test_the_libraries_that_read_data_are_in_the_fingerprint(tmp_path, monkeypatch):
    (file := tmp_path / "d.csv").write_text("a,y\n1,2.5\n2,4.5\n3,7.5\n")

    def digest():
        node = {"_target_": "mdrun.Squared", "data": str(file)}
        return construction.construct("problem", node).digest

    before = digest()
    assert digest() == before
    monkeypatch.setattr(construction, "version", lambda n: "0" if n == "pyarrow" else version(n))
    assert digest() != before


@slow
def test_resume_makes_a_missing_plot(work):
    work.run("dim=3", "tracking.enabled=false")
    (folder,) = work.run_folders()
    (folder / "gap.png").unlink()
    assert "Resumed" in work.run("dim=3", "tracking.enabled=false", "resume=true").stderr
    assert (folder / "gap.png").is_file()


@slow
@pytest.mark.parametrize("start_method", ["spawn", None])
def test_nothing_is_lost_if_neither_stream_has_a_reader(work, start_method):
    work.write("mine.py", f"print('loading')\n{LATE}")
    work.write("late.py", "RATE = 0.5")
    reader, writer = os.pipe()
    os.close(reader)
    env = {"MDRUN_START_METHOD": start_method} if start_method else {}
    process = work.start(*MINE, "-m", "seed=0,1", stdout=writer, stderr=writer, env=env)
    os.close(writer)
    assert process.wait(240) == 1
    assert work.count_in_store("FINISHED") == 3
    assert len(list(work.folder.glob("outputs/runs/*/report.html"))) == 1


@slow
@pytest.mark.skipif(not shutil.which("sh"), reason="It needs a shell to close the streams.")
def test_nothing_is_lost_if_the_streams_are_closed(work):
    finish(work.start("dim=3", command=["sh", "-c", '"$@" >&- 2>&-', "sh", *COMMAND]))
    assert work.count_in_store("FINISHED") == 1
