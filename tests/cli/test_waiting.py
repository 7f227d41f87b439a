"""What a command does not wait for, and what it does."""

import contextlib
import os
import sqlite3
import sys

import pytest
from support import QUICK, finish, slow


@slow
@pytest.mark.parametrize("runs", [["-m", "eta=0.1,1"], []])
def test_the_table_shows_while_mlflow_is_held_up(work, runs):
    work.run("dim=3", "report=false")
    with contextlib.closing(sqlite3.connect(work.folder / "outputs/mlflow.db")) as store:
        store.execute("BEGIN EXCLUSIVE")
        process = work.start("dim=4", *runs, "report=false")
        assert any("gap_certified" in line for line in process.stdout)
        assert process.poll() is None
    rest = process.stdout.read()
    finish(process)
    assert "gap_certified" not in rest
    assert rest.splitlines()[-1].split() == ["MLflow:", "mdrun", "ui"]
    assert work.count_in_store("FINISHED") == (4 if runs else 2)


@slow
def test_a_reader_that_has_gone_loses_no_result(work):
    reader, writer = os.pipe()
    os.close(reader)
    process = work.start("dim=3", "-m", "eta=0.1,1", stdout=writer)
    os.close(writer)
    finish(process, expect=1)
    assert work.count_in_store("FINISHED") == 3
    assert len(list(work.folder.glob("outputs/runs/*/report.html"))) == 1


def test_a_run_without_data_loads_no_reader_and_no_solver(work):
    command = [sys.executable, "-X", "importtime", "-m", "mdrun"]
    for _ in range(2):  # The first may compile, which loads more.
        lines = work.run("dim=3", *QUICK, command=command).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numba" in imported
    assert not imported & {"pyarrow", "pandas", "scipy.linalg", "cvxpy", "mlflow", "matplotlib"}
