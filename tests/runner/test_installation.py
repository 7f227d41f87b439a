"""What depends on the Python and on the libraries that are installed."""

import argparse
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from support import ROOT

from mdrun.cli.application import parse_arguments

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize("name", ["numba", "hydra-core", "mlflow"])
def test_a_library_whose_private_parts_we_use_is_capped(name):
    everywhere = (r for r in map(Requirement, PROJECT["dependencies"]) if not r.marker)
    (allowed,) = (r.specifier for r in everywhere if r.name == name)
    pins = (ROOT / ".ci/constraints.txt").read_text(encoding="utf-8").split()
    (tested,) = (Version(pin.partition("==")[2]) for pin in pins if pin.startswith(f"{name}=="))
    assert tested in allowed and version(name) in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed


@pytest.mark.parametrize("machine", ["x86_64", "arm64"])
def test_only_an_intel_mac_keeps_to_the_last_numba_with_a_wheel_for_it(machine):
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    numba = [r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "numba"]
    limits = [r.specifier for r in numba if not r.marker or r.marker.evaluate(mac)]
    assert all("0.62.1" in each for each in limits)
    assert all("0.63.0" in each for each in limits) == (machine == "arm64")


def test_hydras_parser_leaves_argparse_as_it_was():
    before = dict(vars(argparse.ArgumentParser))
    assert parse_arguments(["steps=5", "-m", "eta=1,2"]).multirun
    assert dict(vars(argparse.ArgumentParser)) == before


def test_hydras_help_shows_its_lazy_text(work):
    assert "Install or Uninstall shell completion" in work.run("--hydra-help").stdout


def test_annotations_may_name_what_only_a_type_checker_imports(work):
    future = "from __future__ import annotations" if sys.version_info < (3, 14) else ""
    work.write(
        "typed.py",
        f"""{future}
import mdrun

class Plain(mdrun.Method):
    def __init__(self, scale: Unimported = 1.0):
        self.scale = scale

    def iterate(self, run: Unimported) -> Unimported:
        x = run.start
        while True:
            x = run.step(x, self.scale * run.eta * (yield x))
""",
    )
    own = "method=custom", "method.function=typed.py:Plain", "+method.scale=2"
    gap = work.results("steps=20", "eta=0.05", *own)[0]["metrics"]["gap"]
    assert gap == pytest.approx(work.results("steps=20", "eta=0.1")[0]["metrics"]["gap"])


@pytest.mark.parametrize("driver", ["psycopg", "psycopg2"])
def test_a_missing_postgres_driver_names_the_extra(driver, monkeypatch):
    from sqlalchemy import create_engine

    from mdrun.results.tracking.destination import cause_of

    monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(ImportError) as raised:
        create_engine(uri := f"postgresql+{driver}://me@127.0.0.1/runs")
    assert "'.[postgres]'" in cause_of(raised.value, uri)
    assert any(driver in each for each in PROJECT["optional-dependencies"]["postgres"])
    assert "postgres" not in cause_of(ModuleNotFoundError("No pymysql", name="pymysql"), uri)


STAND_IN = """#!/bin/sh
case "$*" in
  -c*) echo {minor} ;;
  --version) echo Python 3.{minor} ;;
  "-m venv"*) mkdir -p "$4/bin" && cp "$0" "$4/bin/python" ;;
  *install*) exit {status} ;;
esac
"""


@pytest.mark.parametrize(
    ("statuses", "chosen"),
    [({15: 0, 13: 0}, 15), ({15: 1, 13: 0}, 13), ({10: 0, 11: 0}, 11), ({15: 1, 10: 0}, None)],
)
def test_the_script_takes_the_first_python_that_can_install(work, statuses, chosen):
    for minor, status in statuses.items():
        work.write(f"bin/3.{minor}", STAND_IN.format(minor=minor, status=status)).chmod(0o755)
    work.write("bin/uv", "#!/bin/sh\nexit 1\n").chmod(0o755)
    work.write("pyproject.toml", "")
    script = shutil.copy2(ROOT / "scripts/environment", work.write("scripts/environment", ""))
    env = os.environ | {
        "PATH": f"{work.folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHON": " ".join(f"3.{minor}" for minor in statuses),
    }
    done = subprocess.run([script], env=env, capture_output=True, text=True)
    assert done.stdout == ""
    if chosen:
        assert done.returncode == 0
        assert f"Python 3.{chosen}" in (work.folder / ".venv/bin/python").read_text()
        assert subprocess.run([script], env=env, capture_output=True).stderr == b""
    else:
        assert done.returncode == 2 and "Name one in PYTHON" in done.stderr
        assert not (work.folder / ".venv").exists()
