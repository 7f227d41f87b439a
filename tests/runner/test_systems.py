"""What other systems do differently, as far as Linux can show it. See scripts/check-windows."""

import errno
import os

import pytest
from support import QUICK, figures, slow, tracked_runs

from mdrun.errors import InputError, StorageError
from mdrun.results import folders
from mdrun.runner import code_files
from mdrun.support import system

METHOD = """
import mdrun
from beside import RATE

class Plain(mdrun.Method):
    def __init__(self):
        print("built")

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, RATE * (yield x))
"""


@slow
def test_spawned_workers_log_the_figures_of_forked_ones(work):
    work.write("code/mine.py", METHOD)
    work.write("code/beside.py", "RATE = 0.1")
    keys = "method=custom", "method.function=code/mine.py:Plain", "workers=2", "-m", "seed=0,1"
    forked = work.results(*keys, env={"MDRUN_START_METHOD": "fork"})
    done = work.run(*keys, "report=false", env={"MDRUN_START_METHOD": "spawn"})
    assert done.stderr.count("built") > 1  # Spawned workers load the code again.
    logged = sorted(run.data.metrics["gap"] for run in tracked_runs(work.store()))
    assert logged == sorted(figures(each)["gap"] for each in forked)


def test_an_unknown_start_method_is_refused(work, monkeypatch):
    monkeypatch.setenv("MDRUN_START_METHOD", "thread")
    assert "MDRUN_START_METHOD must be" in work.run(*QUICK, expect=2).stderr


def test_a_drives_colon_does_not_start_a_name():
    with pytest.raises(InputError, match=r"It takes FILE\.py:NAME"):
        code_files.load("method.function", r"C:\code\mine.py")


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)


def test_commands_are_quoted_for_powershell(windows):
    words = ["mdrun", r"output=C:\runs", "eta=1,2", "seed=range(3)", "problem.data=Al's $1.csv"]
    quoted = r"mdrun output=C:\runs 'eta=1,2' 'seed=range(3)' 'problem.data=Al''s $1.csv'"
    assert system.command_line(words) == quoted


def test_a_rename_waits_for_a_reader(windows, monkeypatch, tmp_path):
    refusals, replace = [PermissionError(errno.EACCES, "Access is denied")] * 2, os.replace

    def refusing(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    folders.write_file(tmp_path / "sweep.json", b"new")
    assert (tmp_path / "sweep.json").read_bytes() == b"new"


@pytest.mark.parametrize("depth", [1, 30])
def test_only_a_long_path_is_blamed_for_its_length(windows, tmp_path, depth):
    with pytest.raises(StorageError) as raised:
        folders.write_file(tmp_path.joinpath(*["not there"] * depth, "sweep.json"), b"")
    assert ("long paths" in str(raised.value)) == (depth == 30)


def test_output_may_go_to_a_file_while_the_notes_go_to_a_pipe(work):
    with open(work.folder / "out.txt", "w") as file:
        work.run("steps=5", "tracking.enabled=false", "report=false", stdout=file)
    assert "gap" in (work.folder / "out.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("can_flush_fully", [True, False])
def test_macos_flushes_the_drive_too_where_it_can(can_flush_fully, monkeypatch, tmp_path):
    fcntl, calls = pytest.importorskip("fcntl"), []

    def control(descriptor, command):
        if not can_flush_fully:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.append(command)

    with monkeypatch.context() as mac:
        mac.setattr("sys.platform", "darwin")
        mac.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        mac.setattr(fcntl, "fcntl", control)
        mac.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        system.sync(tmp_path)
    assert calls == [51 if can_flush_fully else "fsync"]


@slow
def test_a_worker_limits_apples_blas_too(work):
    saying = 'print("limit", __import__("os").environ["VECLIB_MAXIMUM_THREADS"], flush=True)'
    work.write("mine.py", METHOD.replace("x = run.start", f"x = run.start; {saying}"))
    work.write("beside.py", "RATE = 0.1")
    keys = "method=custom", "method.function=mine.py:Plain", "tracking.enabled=false"
    done = work.run(*keys, "steps=5", "report=false", env={"OMP_NUM_THREADS": "1"})
    assert "limit 1" in done.stdout + done.stderr
