"""A sweep takes plain data."""

import json
import subprocess
import sys

PROGRAM = """
import json, sys
sys.modules["hydra"] = sys.modules["omegaconf"] = None  # Importing either now fails.
from mdrun.cli.display import Terminal
from mdrun.runner.config.composed import Choices, Composed
from mdrun.runner.config.shipped import shipped_choice
from mdrun.runner.sweep import Sweep

names = dict(
    problem="l1", constraint="simplex", mirror="entropy", schedule="fixed", method="mirror_descent"
)
base = {group: shipped_choice(group, name) for group, name in names.items()}
base |= dict(dim=5, steps=20, workers=1, report=False, tracking={"enabled": False})
configs = [Composed(base | {"eta": eta}, Choices(names, {}), frozenset(), ()) for eta in (0.1, 1)]
sweep = Sweep("a program", Terminal())
sweep.swept = ["eta"]
try:
    sweep.prepare(base, 2)
    sweep.run(configs, 2, True, lambda place, record: None)
    sweep.finish()
finally:
    sweep.close()
print(json.dumps([[record.status, record.metrics["eta"]] for record in sweep.storage.records]))
"""


def test_a_sweep_of_our_own_choices_runs_where_hydra_cannot_be_imported(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [["finished", 0.1], ["finished", 1]]
