"""`mdrun KEY=VALUE …`: a run or a sweep."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from hydra._internal.hydra import Hydra

from mdrun.cli import application, exits, outcome
from mdrun.cli.display import Terminal
from mdrun.results import ranking
from mdrun.results.text import redacted
from mdrun.runner.command import Command
from mdrun.runner.config.given import Given
from mdrun.runner.config.loader import Loader
from mdrun.runner.sweep import Sweep
from mdrun.support import system


def main(arguments: list[str]) -> int:
    return run(application.parse_arguments(arguments), arguments)


def run(
    parsed: argparse.Namespace, arguments: list[str], finder: str = "", other_command: str = ""
) -> int:
    """`finder` and `other_command` are those of a `Sweep`."""
    hydra, name = application.create(parsed)
    with application.hydra_errors(hydra, name, parsed.overrides):
        if application.answer_hydra_flag(hydra, name, parsed):
            return exits.DONE
    terminal = Terminal()
    sweep = Sweep(
        system.command_line(["mdrun", *redacted(arguments)]), terminal, finder, other_command
    )
    ending = _Ending(sweep, terminal, _with_resume(arguments))
    try:
        with (
            application.hydra_errors(hydra, name, parsed.overrides),
            _stdout_kept_for_results() as stdout,
        ):
            sweep.on_figures = partial(ending.show_early, stdout)
            perform(hydra, name, parsed.overrides, parsed.multirun, sweep, {})
    except (KeyboardInterrupt, SystemExit):  # Ray turns SIGTERM into SystemExit.
        if sweep.is_interrupted and sweep.storage.records:  # Its searches have been kept.
            ending.show()
        if sweep.has_begun:
            terminal.tell(outcome.interrupted(sweep.storage, _with_resume(arguments)))
        return exits.INTERRUPTED
    finally:
        terminal.close()
        sweep.close()
    ending.show()
    ranking.checked(
        sweep.storage.manifest, sweep.storage.records
    )  # Only now are all metrics known.
    return outcome.exit_code(sweep.storage)


@dataclass
class _Ending:
    """The table shows when the runs end. JSON holds MLflow's ids, and so has to wait for them."""

    sweep: Sweep
    terminal: Terminal
    resume_command: str
    has_remarked: bool = False
    has_shown_table: bool = False

    def show_early(self, stdout: int) -> None:
        if self.sweep.storage.settings.format == "json":
            return
        self._remark()
        text: dict[str, Any] = {"encoding": sys.stdout.encoding, "errors": sys.stdout.errors}
        with suppress(OSError):  # A reader that has gone must not keep results from being stored.
            with open(os.dup(stdout), "w", **text) as file:
                file.write(outcome.table(self.sweep.storage))
            self.has_shown_table = True

    def show(self) -> None:
        self._remark()
        for line in outcome.remarks_on_storing(storage := self.sweep.storage, self.resume_command):
            self.terminal.tell(line)
        if storage.settings.format == "json":
            print(json.dumps([record.as_json() for record in storage.records], allow_nan=False))
        else:
            print(
                ("" if self.has_shown_table else outcome.table(storage)) + outcome.places(storage)
            )

    def _remark(self) -> None:
        self.terminal.close()
        for line in () if self.has_remarked else outcome.remarks(self.sweep.storage):
            self.terminal.tell(line)
        self.has_remarked = True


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
def _stdout_kept_for_results() -> Iterator[int]:
    """Whatever a user's code or a launcher prints goes to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield kept
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def _with_resume(arguments: list[str]) -> str:
    kept = [each for each in redacted(arguments) if not each.startswith("resume=")]
    login = " (with your login in the URI again)" if redacted(arguments) != arguments else ""
    return system.command_line(["mdrun", *kept, "resume=true"]) + login
