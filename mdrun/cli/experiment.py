"""`mdrun KEY=VALUE …`: a run or a sweep."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hydra._internal.hydra import Hydra

from mdrun import system
from mdrun.cli import application, exits, outcome
from mdrun.cli.display import Terminal
from mdrun.results.text import redacted
from mdrun.runner.command import Command
from mdrun.runner.config.given import Given
from mdrun.runner.config.loader import Loader
from mdrun.runner.storage import Storage
from mdrun.runner.sweep import Sweep


def main(arguments: list[str]) -> int:
    return run(application.parse_arguments(arguments), arguments)


def run(parsed: argparse.Namespace, arguments: list[str], is_stress: bool = False) -> int:
    hydra, name = application.create(parsed)
    with application.hydra_errors(hydra, name, parsed.overrides):
        if application.answer_hydra_flag(hydra, name, parsed):
            return exits.DONE
    terminal = Terminal()
    sweep = Sweep(system.command_line(["mdrun", *redacted(arguments)]), terminal, is_stress)
    try:
        with application.hydra_errors(hydra, name, parsed.overrides), _stdout_kept_for_results():
            perform(hydra, name, parsed.overrides, parsed.multirun, sweep, {})
    except (KeyboardInterrupt, SystemExit):  # Ray turns SIGTERM into SystemExit.
        if sweep.is_interrupted and sweep.storage.records:  # Its searches have been kept.
            terminal.close()
            _show(sweep.storage, terminal, arguments)
        if sweep.has_begun:
            terminal.tell(outcome.interrupted(sweep.storage, _with_resume(arguments)))
        return exits.INTERRUPTED
    finally:
        terminal.close()
        sweep.close()
    _show(sweep.storage, terminal, arguments)
    return outcome.exit_code(sweep.storage)


def _show(storage: Storage, terminal: Terminal, arguments: list[str]) -> None:
    for line in outcome.remarks(storage, _with_resume(arguments)):
        terminal.tell(line)
    if storage.settings.format == "json":
        print(json.dumps([record.as_json() for record in storage.records], allow_nan=False))
    else:
        print(outcome.table(storage))


def perform(
    hydra: Hydra,
    name: str,
    overrides: list[str],
    is_sweep: bool,
    sweep: Sweep,
    given: dict[str, Given],
) -> None:
    loader = hydra.config_loader
    assert isinstance(loader, Loader)
    try:
        Command(loader, name, overrides, is_sweep, sweep, given).run()
        sweep.finish()
    except BaseException:
        with suppress(Exception):  # The first error is the one to report.
            sweep.wind_up()
        raise


@contextmanager
def _stdout_kept_for_results() -> Iterator[None]:
    """Whatever a user's code or a launcher prints goes to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def _with_resume(arguments: list[str]) -> str:
    kept = [each for each in redacted(arguments) if not each.startswith("resume=")]
    login = " (with your login in the URI again)" if redacted(arguments) != arguments else ""
    return system.command_line(["mdrun", *kept, "resume=true"]) + login
