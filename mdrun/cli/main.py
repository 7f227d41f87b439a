"""The `mdrun` command. Each subcommand imports only what it needs."""

import errno
import os
import sys
import textwrap
from importlib import import_module
from typing import NoReturn

from mdrun import __version__
from mdrun.cli import exits
from mdrun.errors import InputError, MdrunError
from mdrun.results.text import brief, printable, redacted
from mdrun.runner.streams import outlive_readers
from mdrun.support import processes, system
from mdrun.support.gc_pause import gc_paused

HELP = """\
mdrun runs mirror descent, and measures its gaps against the theoretical bounds.

  mdrun KEY=VALUE ...                one run
  mdrun KEY=VALUE ... -m KEY=A,B,C   a sweep; also KEY=log:FROM:TO:COUNT and 'KEY=range(N)'
  mdrun study=NAME                   a ready-made sweep
  mdrun stress KEY=VALUE ...         search for the problem that breaks a bound, and run it
  mdrun prove KEY=VALUE ...          prove a bound for every function of a class
  mdrun data FILE [KEY=VALUE ...]    how a run would read a file, and why
  mdrun predict RUN_FOLDER FILE      score new rows with a run's solution
  mdrun list                         every choice, and what fits what
  mdrun ui [--port N] [--output DIR]       the MLflow UI on the results
  mdrun report [SWEEP ...] [--output DIR]  rebuild a sweep's report, or compare several

Groups, with their choices (the default first):
{groups}

Main keys (mdrun --cfg job shows more):
  eta=auto  eta_scale=1  steps=auto  dim=100  seed=0  mode=offline  start=center  tol=null
  problem.data=FILE  output=outputs  format=table  workers=auto  resume=false

What a run measures:
  measure=FILE.py:NAME   your own curves: NAME(x, t) returns a number or a dict of them
  point=auto             or mean or last: the point that is judged
  checkpoints=40         how many steps are measured, or '[1,10,100]', or all
  instance_seed=N        fixes the generated instance and the held-out rows as seed varies

Examples:
  mdrun problem=l1 mirror=entropy -m eta=0.01,0.1,1
  mdrun problem=logistic problem.data=sklearn:breast_cancer problem.standardize=true
  mdrun --config-path RUN_FOLDER     replays a run

Hydra's flags work too: see mdrun --hydra-help.
Exit codes: 0 done, 1 a run or its storage failed, 2 bad input, 3 a bound exceeded,
4 a claim neither proven nor refuted, 130 interrupted.
"""
_SUBCOMMANDS = {
    "data": "data",
    "predict": "predict",
    "list": "listing",
    "ui": "ui",
    "report": "report",
}


def main() -> NoReturn:
    processes.on_stop(interrupt)
    outlive_readers()
    system.prepare_streams()
    try:
        code = _dispatch(sys.argv[1:])
        sys.stdout.flush()
    except MdrunError as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"mdrun: {printable(redacted(str(error)))}", file=sys.stderr)
        code = exits.BAD_INPUT if isinstance(error, InputError) else exits.FAILED
    except KeyboardInterrupt:
        code = exits.INTERRUPTED
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        code = exits.FAILED
    except OSError as error:
        print(f"mdrun: {as_overlong_name(error)}", file=sys.stderr)
        code = exits.BAD_INPUT
    sys.exit(code)


def as_overlong_name(error: OSError) -> InputError:
    """Even asking whether such a file exists raises. Any other error is raised again."""
    if error.errno != errno.ENAMETOOLONG:
        raise error
    return InputError(f"{brief(error.filename, 60)} is too long for a file's name. Shorten it.")


def _dispatch(arguments: list[str]) -> int:
    if arguments and arguments[0] in ("stress", "prove"):
        return int(import_module("mdrun.cli.worst").main(arguments[0], arguments[1:]))
    if arguments and arguments[0] in _SUBCOMMANDS:
        return int(import_module(f"mdrun.cli.{_SUBCOMMANDS[arguments[0]]}").main(arguments[1:]))
    if "--help" in arguments or "-h" in arguments:
        print(HELP.format(groups=_groups()), end="")
    elif "--version" in arguments:
        print(f"mdrun {__version__}")
    else:
        with gc_paused():
            experiment = import_module("mdrun.cli.experiment")
        return int(experiment.main(arguments))
    return exits.DONE


def _groups() -> str:
    from mdrun.runner.config.location import GROUPS, PRESETS
    from mdrun.support.conf_files import CONF

    primary, lines = (CONF / "config.yaml").read_text(encoding="utf-8"), []
    for group in (*GROUPS, *PRESETS):
        choices = sorted(path.stem for path in (CONF / group).glob("*.yaml"))
        choices.sort(key=lambda choice: f"- {group}: {choice}\n" not in primary)
        line = f"  {group:<12}{', '.join(choices)}"
        lines += textwrap.wrap(line, 100, subsequent_indent=14 * " ")
    return "\n".join(lines)


def interrupt(number: int, frame: object) -> None:
    processes.disregard_stops()  # Winding up takes a second at most.
    raise KeyboardInterrupt
