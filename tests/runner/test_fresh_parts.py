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


@slow
def test_a_search_of_a_sweep_gets_a_schedule_that_no_run_has_used(work):
    work.write(
        "once.py",
        "import mdrun\n"
        "class Once(mdrun.Schedule):\n"
        "    def __init__(self):\n"
        "        self.is_new = True\n"
        "    def rate(self, t):\n"
        "        if self.is_new:\n"
        "            self.is_new = not open('first_uses', 'a').write('x')\n"
        "        return 1.0\n",
    )
    keys = (
        "stress schedule=custom schedule.function=once.py:Once steps=3 stress.budget=300 workers=1"
    )

    def first_uses(etas):
        record = work.write("first_uses", "")
        work.results(*keys.split(), "-m", f"eta={etas}")
        return len(record.read_text())

    one, two, three = map(first_uses, ["0.1", "0.1,0.2", "0.1,0.2,0.3"])
    assert three - two == two - one >= 2  # One for the search, and one for the run that it finds.
