"""`mdrun list`"""

from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.runner.config.location import GROUPS, PRESETS


def main(arguments: list[str]) -> int:
    Parser(prog="mdrun list", description="Every choice, and what fits what.").read(arguments)
    from mdrun.runner.choices import descriptions, fit_table, needs_table

    for group in (*GROUPS, *PRESETS):
        print(group)
        for name, description in descriptions(group).items():
            print(f"  {name:<19}{description}")
        print()
    print(f"preset\n  {'fit':<19}A good model with no further keys, for a loss that fits labels.\n")
    print("Which mirror maps fit which sets\n")
    print(fit_table())
    print("\npenalty=custom needs mirror=euclidean and constraint=unconstrained.")
    print("constraint=custom takes euclidean or custom. mirror=custom states its own `sets`.")
    print(f"\nWhat else a choice needs\n\n{needs_table()}")
    return exits.DONE
