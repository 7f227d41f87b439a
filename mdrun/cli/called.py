"""The command, as `mdrun.sweep` starts it. Its request comes on standard input."""

import os
import pickle
import sys
import threading
from pathlib import Path

from mdrun.cli import application, experiment, outcome
from mdrun.cli.display import Cell, Terminal
from mdrun.cli.main import as_overlong_name, interrupt
from mdrun.errors import InputError, MdrunError
from mdrun.results.text import redacted
from mdrun.runner import objects
from mdrun.runner.python.request import Answer, Request
from mdrun.runner.sweep import Sweep
from mdrun.support import processes, system

_RESUME = "the same call of mdrun.sweep, with resume=True"


def main(answer_file: str) -> None:
    processes.on_stop(interrupt)
    system.prepare_streams(line_buffering=True)
    try:
        answer = _answer(_receive())
        processes.disregard_stops()
    except KeyboardInterrupt:
        answer = Answer(is_interrupted=True)
    if os.path.isdir(os.path.dirname(answer_file)):
        Path(answer_file).write_bytes(pickle.dumps(answer))


def _receive() -> Request:
    """From then on, the end of the pipe interrupts: the caller has closed it, or has died."""
    try:
        request: Request = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        raise KeyboardInterrupt from None
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        system.interrupt_self()

    system.hold_stops(True)  # The thread inherits this, so that signals go to the main one.
    threading.Thread(target=watch, daemon=True).start()
    system.hold_stops(False)
    return request


def _answer(request: Request) -> Answer:
    try:
        return Answer(folder=_sweep(request))
    except MdrunError as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            sys.excepthook(type(error), error, error.__traceback__)
        kind = next(each for each in type(error).__mro__ if each.__module__ == "mdrun.errors")
        return Answer(error=kind(redacted(str(error))))
    except OSError as error:
        return Answer(error=as_overlong_name(error))


def _sweep(request: Request) -> Path:
    objects.hold(request.pickles)
    parsed = application.parse_arguments(request.arguments)
    if parsed.cfg or parsed.info or parsed.help or parsed.hydra_help or parsed.shell_completion:
        raise InputError("That flag runs nothing. Give it to the mdrun command in a shell.")
    hydra, name = application.create(parsed)
    terminal = Cell() if request.is_for_cell else Terminal()
    sweep = Sweep(request.call, terminal)
    try:
        with application.hydra_errors(hydra, name, parsed.overrides):
            experiment.perform(hydra, name, parsed.overrides, True, sweep, request.given)
    except (KeyboardInterrupt, SystemExit):  # Ray turns SIGTERM into SystemExit.
        if sweep.has_begun:
            terminal.tell(outcome.interrupted(sweep.storage, _RESUME))
            terminal.tell(f"Or see them with mdrun.load({str(sweep.storage.manifest.folder)!r}).")
        raise KeyboardInterrupt from None
    finally:
        terminal.close()
        sweep.close()
    storage = sweep.storage
    for line in (*outcome.remarks(storage), *outcome.remarks_on_storing(storage, _RESUME)):
        terminal.tell(line)
    return storage.manifest.folder
