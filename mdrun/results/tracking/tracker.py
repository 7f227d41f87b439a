"""Feeds uploaders in child processes, so that logging overlaps computing and cannot stall it."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.service import Outage, serve
from mdrun.support.processes import Child

_SECONDS_TO_MENTION, _SECONDS_OF_OUTAGE, _SECONDS_OF_SILENCE = 20, 90, 120
_RUNS_AN_UPLOADER = 50  # Fewer do not repay importing MLflow again.


@dataclass
class _Request:
    method: str
    arguments: tuple[Any, ...]
    on_answer: Callable[[Any], None] = lambda answer: None
    sent: float = 0.0
    outage: Outage | None = None


class Tracker:
    """After a failure it accepts everything and does nothing. The run folders are not lost."""

    def __init__(self, destination: Destination, tell: Callable[[str], None]) -> None:
        self.destination, self._tell = destination, tell
        self.failure: str | None = None
        self.place: dict[str, str] | None = None  # The experiment's and the parent run's ids.
        self.restored = 0  # Runs that had been deleted in MLflow.
        self._resumes = False
        self._waiting: deque[tuple[Record, bool]] = deque()
        self._idle = [Child(serve, destination)]
        self._busy: dict[Child, _Request] = {}
        self._has_mentioned_delay = False

    def expect(self, runs: int, cores: int) -> None:
        most = 2 if self.destination.file else 4  # SQLite has one writer at a time.
        wanted = min(cores, most, runs // _RUNS_AN_UPLOADER)
        while not self.failure and len(self._idle) + len(self._busy) < wanted:
            self._idle.insert(0, Child(serve, self.destination))

    def begin(self, sweep: Manifest, resumes: bool) -> None:
        self._resumes = resumes
        arguments = replace(sweep, entries=[]), resumes
        self._ask(_Request("begin", arguments, lambda place: setattr(self, "place", place)))

    def submit(self, record: Record, may_exist: bool = False) -> None:
        """Upload the record's folder, and then set its `run_id`."""
        if not self.failure:
            self._waiting.append((record, may_exist))
            self._dispatch()

    def settle(self, sweep: Manifest, records: Sequence[Record]) -> None:
        """Once all runs are uploaded, drop the replaced ones and rank the rest. A new sweep in a
        database has none to drop, and leaves the ranking to `mdrun ui`."""
        if self.place and self._idle and (self._resumes or self.destination.is_server):
            kept = {record.run_id for record in records}
            self._ask(
                _Request(
                    "settle",
                    (sweep, self.place.get("parent"), kept, self._resumes),
                    self.place.update,
                )
            )

    def end(self, status: str, figures: dict[str, float], summary: str, files: list[Path]) -> None:
        if self.place and "parent" in self.place and self._idle:
            self._ask(_Request("end", (self.place["parent"], status, figures, summary, files)))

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
            elif time.monotonic() - request.sent > _SECONDS_TO_MENTION:
                self._mention(f"Waiting for MLflow at {self.destination.public_uri}.")
        self._dispatch()

    def give_up_if_overdue(self) -> None:
        """For when there is nothing else to wait for. Until then, trying again costs nothing."""
        for request in list(self._busy.values()):
            waited, outage = time.monotonic() - request.sent, request.outage
            # An address that has never answered is more likely wrong than restarting.
            is_known = self.place is not None or (outage and outage.has_answered)
            if outage and waited > (_SECONDS_OF_OUTAGE if is_known else 0):
                return self._fail(outage.cause)
            if not self.destination.is_server and waited > _SECONDS_OF_SILENCE:
                return self._fail(f"no answer in {_SECONDS_OF_SILENCE} s")

    def drop_waiting(self) -> None:
        self._waiting.clear()

    def stop(self) -> None:
        for child in [*self._idle, *self._busy]:
            child.stop()
        self._idle, self._busy = [], {}
        self._waiting.clear()

    def _take_answer(self, child: Child, request: _Request) -> None:
        error, answer = child.receive() or (f"the uploader died ({child.cause_of_death()})", None)
        if isinstance(error, Outage):
            had_answered = bool(request.outage and request.outage.has_answered)
            request.outage = replace(error, has_answered=error.has_answered or had_answered)
            where = self.destination.public_uri
            self._mention(f"MLflow at {where} is out of reach. Trying again while the runs go on.")
        elif error:
            self._fail(error)
        else:
            del self._busy[child]
            self._idle.append(child)
            request.on_answer(answer)

    def _mention(self, delay: str) -> None:
        if not self._has_mentioned_delay:
            self._has_mentioned_delay = True
            self._tell(delay)

    def _uploaded(self, record: Record, answer: tuple[str, bool]) -> None:
        record.run_id, was_deleted = answer
        self.restored += was_deleted

    def _dispatch(self) -> None:
        while self.place is not None and self._idle and self._waiting:
            record, may_exist = self._waiting.popleft()
            arguments = record.folder, self.place.get("parent"), may_exist
            self._ask(_Request("upload", arguments, partial(self._uploaded, record)))

    def _ask(self, request: _Request) -> None:
        child, request.sent = self._idle.pop(), time.monotonic()
        self._busy[child] = request
        child.send((request.method, request.arguments))

    def _fail(self, cause: str) -> None:
        self.failure = f"Cannot log to MLflow at {self.destination.public_uri}: {cause}."
        self.stop()
        self._tell(f"{self.failure} Results are still saved in their folders.")
