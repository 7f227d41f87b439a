"""Feeds uploaders in child processes, so that logging overlaps computing and cannot stall it."""

import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from mdrun.gc_pause import gc_paused
from mdrun.processes import Child
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.tracking.destination import QUIET_ENVIRONMENT, Destination

_SECONDS_TO_MENTION, _SECONDS_TO_GIVE_UP = 10, 120
_RUNS_AN_UPLOADER = 50  # Fewer do not repay importing MLflow again.


@dataclass
class _Request:
    method: str
    arguments: tuple[Any, ...]
    on_answer: Callable[[Any], None]
    sent: float = 0.0


class Tracker:
    """After a failure it accepts everything and does nothing. The run folders are not lost."""

    def __init__(self, destination: Destination, tell: Callable[[str], None]) -> None:
        self.destination, self._tell = destination, tell
        self.failure: str | None = None
        self.place: dict[str, str] | None = None  # The experiment's and the parent run's ids.
        self._waiting: deque[tuple[Record, bool]] = deque()
        self._idle = [Child(_serve, destination)]
        self._busy: dict[Child, _Request] = {}
        self._has_mentioned_delay = False

    def expect(self, runs: int, cores: int) -> None:
        most = 2 if self.destination.file else 4  # SQLite has one writer at a time.
        wanted = min(cores, most, runs // _RUNS_AN_UPLOADER)
        while not self.failure and len(self._idle) + len(self._busy) < wanted:
            self._idle.insert(0, Child(_serve, self.destination))

    def begin(self, sweep: Manifest, resumes: bool, abandoned: list[str]) -> None:
        def opened(place: dict[str, str]) -> None:
            if warning := place.pop("warning", None):
                self._tell(warning)
            self.place = place

        self._ask(_Request("begin", (replace(sweep, entries=[]), resumes, abandoned), opened))

    def submit(self, record: Record, may_exist: bool = False) -> None:
        """Upload the record's folder, and then set its `run_id`."""
        if not self.failure:
            self._waiting.append((record, may_exist))
            self._dispatch()

    def end(self, status: str, figures: dict[str, float], summary: str, files: list[Path]) -> None:
        if self.place and "parent" in self.place and self._idle:
            arguments = self.place["parent"], status, figures, summary, files
            self._ask(_Request("end", arguments, lambda nothing: None))

    @property
    def backlog(self) -> int:
        return len(self._waiting) + len(self._busy)

    def connections(self) -> list[Connection]:
        return [child.connection for child in self._busy]

    def pump(self, timeout: float = 0.0) -> None:
        """Take the answers that have come, and hand out more."""
        ready = wait(self.connections(), timeout) if self._busy else []
        for child, request in list(self._busy.items()):
            if self.failure:
                return
            if child.connection in ready:
                self._take_answer(child, request)
            elif (silence := time.monotonic() - request.sent) > _SECONDS_TO_GIVE_UP:
                self._fail(f"no answer in {_SECONDS_TO_GIVE_UP} s")
            elif silence > _SECONDS_TO_MENTION and not self._has_mentioned_delay:
                self._has_mentioned_delay = True
                self._tell(f"Waiting for MLflow at {self.destination.public_uri}.")
        self._dispatch()

    def drop_waiting(self) -> None:
        self._waiting.clear()

    def stop(self) -> None:
        for child in [*self._idle, *self._busy]:
            child.stop()
        self._idle, self._busy = [], {}
        self._waiting.clear()

    def _take_answer(self, child: Child, request: _Request) -> None:
        error, answer = child.receive() or (f"the uploader died ({child.cause_of_death()})", None)
        if error:
            self._fail(error)
        else:
            del self._busy[child]
            self._idle.append(child)
            request.on_answer(answer)

    def _dispatch(self) -> None:
        while self.place is not None and self._idle and self._waiting:
            record, may_exist = self._waiting.popleft()
            arguments = record.folder, self.place.get("parent"), may_exist
            self._ask(_Request("upload", arguments, _setter_of_run_id(record)))

    def _ask(self, request: _Request) -> None:
        child, request.sent = self._idle.pop(), time.monotonic()
        self._busy[child] = request
        child.send((request.method, request.arguments))

    def _fail(self, cause: str) -> None:
        self.failure = f"Cannot log to MLflow at {self.destination.public_uri}: {cause}."
        self.stop()
        self._tell(f"{self.failure} Results are still saved in their folders.")


def _setter_of_run_id(record: Record) -> Callable[[str], None]:
    return lambda run_id: setattr(record, "run_id", run_id)


def _serve(connection: Connection, destination: Destination) -> None:
    for name, value in QUIET_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    # Libraries log the URI, password and all, when they retry. Errors go back over the pipe.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.dup2(2, 1)
    with gc_paused():
        from mdrun.results.tracking.uploader import Uploader

    uploader = None
    while True:
        method, arguments = connection.recv()
        try:
            if uploader is None:
                os.chdir(destination.output)  # MLflow's defaults are relative paths.
                with gc_paused():
                    uploader = Uploader(destination)
            answer: tuple[str | None, Any] = None, getattr(uploader, method)(*arguments)
        except Exception as error:
            answer = destination.cause_of(error), None
        connection.send(answer)
