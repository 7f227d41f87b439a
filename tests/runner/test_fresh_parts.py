"""Each run of a sweep has its own copy of a user's part, however that is named."""

import pytest
from support import figures, slow

PARTS = """
import mdrun

class Drifting(mdrun.Problem):
    calls = 0

    def evaluate(self, x):
        self.calls += 1
        return x @ x + 1e-3 * self.calls * x[0], 2 * x + 1e-3 * self.calls * (x == x[0])

class Tiring(mdrun.Schedule):
    calls = 0

    def rate(self, t):
        self.calls += 1
        return 1 / self.calls
"""
COMMON = "dim=3 steps=20 start=random reference=none workers=1"


@slow
@pytest.mark.parametrize(
    "keys",
    [
        "problem=custom problem.function=parts.py:Drifting",
        "--config-dir conf problem=drifting",
        "schedule=custom schedule.function=parts.py:Tiring",
    ],
)
def test_a_run_of_a_sweep_equals_that_run_alone(work, keys):
    work.write("parts.py", PARTS)
    work.write("conf/problem/drifting.yaml", "_target_: parts.Drifting\n")
    arguments = f"{keys} {COMMON}".split()
    swept = work.results(*arguments, "-m", "eta=0.1,0.2,0.3")
    (alone,) = work.results(*arguments, "eta=0.3")
    assert figures(swept[-1]) == figures(alone)
