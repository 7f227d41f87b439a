"""`mdrun stress` and `mdrun prove`: a run or a sweep whose problem is the method's worst case.

The one searches for it, and the other computes it.
"""

import re

from mdrun.cli import application, exits, experiment
from mdrun.errors import InputError
from mdrun.results.text import redacted
from mdrun.support import system

_STRESS_HELP = """\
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
_PROVE_HELP = """\
mdrun prove computes bound_proven: a limit on the gap after T steps, for every function of a class.

  mdrun prove method=custom method.function=mine.py:Mine steps=10
  mdrun prove mirror=euclidean constraint=unconstrained -m eta=0.1,0.2,0.4

It takes a run's keys but no problem, with dim=2 and steps=10 as defaults (at most 40), and these:
  prove.functions=lipschitz    convex, with subgradients within G; offline also smooth or relative
  prove.G=1  prove.L=1         the constants that the functions keep to
  prove.mu=0                   strong convexity, for smooth with mirror=euclidean
  distance=0.5                 on an unbounded set, D(x*, x_1) is at most this

The method must have fixed coefficients: it may not branch on a gradient or a value, take a norm,
read a coordinate or draw random numbers. Only its claim at T is judged. The run's folder holds the
proof's inequalities as proof.csv, and any worst instance as instance.csv.
Exit codes: 0 proven, 2 bad input or no fixed coefficients, 3 the claim is false, 4 it is open.
"""


def main(name: str, arguments: list[str]) -> int:
    """`name` is stress or prove, which is also the key that holds its settings."""
    if "--help" in arguments or "-h" in arguments:
        print(_PROVE_HELP if name == "prove" else _STRESS_HELP, end="")
        return exits.DONE
    parsed = application.parse_arguments(arguments)
    for line in parsed.overrides:
        if re.match(r"\+*(problem|worst_case|study)[.=]", line):
            raise InputError(
                f"{name} finds the worst problem itself, so it takes no {line.partition('=')[0]}. "
                f"Remove that. {name}.functions, {name}.G and {name}.L say which problems count."
            )
    # A user's own config may lack these keys.
    parsed.overrides = [re.sub(rf"^\+*{name}\.", f"++{name}.", line) for line in parsed.overrides]
    if not (parsed.config_name or parsed.config_path):
        parsed.config_name = f"keys/{name}"
    return experiment.run(parsed, [name, *arguments], name, _other_command(name, arguments))


def _other_command(name: str, arguments: list[str]) -> str:
    """prove for stress, or stress for prove, with those of these arguments that it takes."""
    other = "stress" if name == "prove" else "prove"
    renamed = [re.sub(rf"^\+*{name}\.", f"{other}.", each) for each in redacted(arguments)]
    # A search's horizon is often too long for a proof, which then takes its default.
    kept = [
        each
        for each in renamed
        if not re.match(r"prove\.budget=", each)
        and not (other == "prove" and _is_too_long_to_prove(each))
    ]
    lost = [each for each in kept if re.match(r"stress\.(mu=|functions=.*relative)", each)]
    command = system.command_line(["mdrun", other, *(each for each in kept if each not in lost)])
    return command + f"\nThat searches other functions, as there is no {' or '.join(lost)}." * bool(
        lost
    )


def _is_too_long_to_prove(argument: str) -> bool:
    from mdrun.maths.proof.hypotheses import MOST_STEPS

    return bool(re.match(r"\+*steps=", argument)) and any(
        float(each) > MOST_STEPS for each in re.findall(r"\d+(?:e\d+)?", argument.replace("_", ""))
    )
