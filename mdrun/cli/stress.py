"""`mdrun stress KEY=VALUE …`: a run or a sweep on the worst problem that a search finds."""

import re

from mdrun.cli import application, exits, experiment
from mdrun.errors import InputError

HELP = """\
mdrun stress searches for the problem on which a method does worst, and then runs it.

  mdrun stress mode=online method=custom method.function=mine.py:Mine dim=3 steps=100
  mdrun stress mode=online method=follow_leader -m steps=10,100,1000

It takes a run's keys but no problem, with dim=2 and steps=100 as defaults, and these:
  stress.functions=lipschitz   convex, with subgradients within G; offline also smooth
  stress.G=1  stress.L=1       the constants that the problems keep to
  stress.budget=2000000        steps of the method that the search may spend
  distance=0.5                 on an unbounded set, D(x*, x_1) is at most this

The worst problem has the highest ratio, or without a bound the highest gap. The run's folder holds
it as instance.csv, and mdrun --config-path RUN_FOLDER replays it. Ctrl-C keeps the worst so far.
Exit codes are those of a run, so 3 is a refuted bound.
"""


def main(arguments: list[str]) -> int:
    if "--help" in arguments or "-h" in arguments:
        print(HELP, end="")
        return exits.DONE
    parsed = application.parse_arguments(arguments)
    for line in parsed.overrides:
        if re.match(r"\+*(problem|worst_case|study)[.=]", line):
            raise InputError(
                f"stress searches for the problem, so it takes no {line.partition('=')[0]}. "
                "Remove that. stress.functions, stress.G and stress.L say which problems count."
            )
    # A user's own config may lack these keys.
    parsed.overrides = [re.sub(r"^\+*stress\.", "++stress.", line) for line in parsed.overrides]
    if not (parsed.config_name or parsed.config_path):
        parsed.config_name = "keys/stress"
    return experiment.run(parsed, ["stress", *arguments], is_stress=True)
