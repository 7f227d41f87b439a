"""The tutorial's commands print what it shows, and the figures in its prose are right."""

import math
import re
import shlex
from pathlib import Path

import pytest
from support import QUICK, ROOT, slow

PAGE = (ROOT / "docs/tutorial.md").read_text().replace("\\\n", "")
PROSE = " ".join(PAGE.split())
COMMANDS = [shlex.split(line) for line in re.findall(r"^mdrun (\S*=.*|stress .*)", PAGE, re.M)]
SHOWN = [re.findall(r"```text\n(.*?)\n```", part, re.S) for part in PAGE.split("```sh\n")[1:]]
FIRST, MAPS, STEPS, TUNED, OWN, STRONGER, REFUTED, SPARED = range(len(SHOWN))


@pytest.fixture
def work(work):
    work.write("hedge.py", re.search(r"```python\n(.*?)```", PAGE, re.S)[1])
    return work


def metrics(work, which, expect=0):
    return [each["metrics"] for each in work.results(*COMMANDS[which], expect=expect)]


@pytest.mark.parametrize("which", range(len(COMMANDS)))
def test_a_command_prints_what_is_shown(work, which):
    done = work.run(*COMMANDS[which], *QUICK, expect=3 if which == REFUTED else 0)
    assert SHOWN[which]
    for block in SHOWN[which]:
        assert block in done.stdout + done.stderr


def test_the_bound_by_hand(work):
    (run,) = metrics(work, FIRST)
    assert run["bound"] == pytest.approx(math.log(100) / (0.1 * 1000) + 0.1 / 2)
    assert f"{math.log(100):.3f}/100 + 0.05 = {run['bound']:.5f}." in PROSE
    assert f"error is {run['ratio']:.0%} of" in PROSE


def test_how_the_bounds_grow_with_the_dimension(work):
    entropy, euclid, wide_entropy, wide_euclid = (run["bound"] for run in metrics(work, MAPS))
    assert wide_entropy == pytest.approx(math.sqrt(math.log(1000) * 2 / 1000))
    assert wide_euclid > 10 * euclid
    assert wide_entropy < 2 * entropy


@slow
@pytest.mark.parametrize(("which", "code"), [(REFUTED, 3), (SPARED, 0)])
def test_what_the_search_finds(work, which, code):
    (result,) = work.results(*COMMANDS[which], expect=code)
    assert f"ratio is about {result['metrics']['ratio']:.1f}." in PROSE
    assert f"about {round(result['metrics']['trials'], -2):.0f} sequences" in PROSE
    assert (work.folder / result["dir"] / "instance.csv").exists()


@slow
def test_the_last_lines_name_the_files(work):
    lines = work.run(*COMMANDS[FIRST]).stdout.splitlines()[-3:]
    places = dict(map(str.strip, line.split(":", 1)) for line in lines)
    assert list(places) == ["Results", "Plot", "MLflow"]
    saved = {path.name for path in (work.folder / places["Results"]).iterdir()}
    assert {"solution.csv", "history.csv", Path(places["Plot"]).name} <= saved
