"""A Python sweep runs the caller's modules with the variables that the caller has set."""

import importlib
import os
import sys
from contextlib import nullcontext

import pytest
from support import QUICK, slow

import mdrun

FILES = {
    "tuned": """
import functools, threading
import mdrun, tuned_registry

RATE, LOCK, UNSET = 0.5, threading.Lock(), object()

@functools.cache
def rate(given=UNSET):
    return RATE if given is UNSET else given

class Mine(mdrun.Method):
    scale = 1.0

    def iterate(self, run):
        from tuned_late import FACTORS
        with LOCK:
            x, step = run.start, rate() * self.scale * FACTORS["step"]
        while True:
            x = run.step(x, step * (yield x))

tuned_registry.KNOWN["mine"] = Mine
""",
    "tuned_late": "FACTORS = {'step': 1.0}",
    "tuned_registry": "KNOWN = {}",
    "tuned_unrelated": "open('imports', 'a').write('x')",
}


@slow
@pytest.mark.parametrize("age", [0, 10**6])
@pytest.mark.parametrize("start_method", ["spawn", ""])
def test_a_sweep_gives_the_figure_of_solve(age, start_method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MDRUN_START_METHOD", start_method)
    for name, text in FILES.items():
        (file := tmp_path / f"{name}.py").write_text(text)
        os.utime(file, 2 * (file.stat().st_mtime - age,))
    try:
        tuned, late, *_ = map(importlib.import_module, FILES)
        tuned.RATE, tuned.Mine.scale, late.FACTORS["step"] = 0.07, 2.0, 0.3
        if not age:  # A module that was just written is copied whole, which a lock cannot be.
            tuned.LOCK = nullcontext()
        found = mdrun.sweep(*QUICK, problem="l1", method=tuned.Mine(), dim=3, steps=20)
        alone = mdrun.solve("l1", method=tuned.Mine(), dim=3, steps=20)
    finally:
        for name in FILES:
            sys.modules.pop(name, None)
    assert found.table.gap[0] == pytest.approx(alone.metrics["gap"], rel=1e-12)
    assert (tmp_path / "imports").read_text() == "x"


@slow
def test_a_variable_that_cannot_be_copied_is_named_but_a_lock_is_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "paced.py").write_text(
        "import threading, mdrun\n"
        "LOCK, STATE = threading.Lock(), {'rate': 0.5}\n"
        "class Mine(mdrun.Method):\n"
        "    def iterate(self, run):\n"
        "        x = run.start\n"
        "        while True:\n"
        "            x = run.step(x, STATE['rate'] * (yield x))\n"
    )
    os.utime(file, (1e9, 1e9))

    def notes():
        found = mdrun.sweep(*QUICK, method=paced.Mine(), dim=3, steps=5)
        return found.table.notes[0]

    try:
        paced = importlib.import_module("paced")
        assert "cannot be copied" not in notes()
        paced.STATE.update(rate=0.07, guard=paced.LOCK)
        assert " paced.STATE cannot be copied" in notes()
    finally:
        sys.modules.pop("paced", None)
