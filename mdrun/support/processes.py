"""Child processes that answer over a pipe, and leave nothing running when their parent ends.

A child works under a keeper, a process that only waits. So a child that is stuck in C code still
ends, and so does all that a user's code has started in it.
"""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

from mdrun.support import system

_TICK_SECONDS, _SECONDS_TO_DIE = 0.1, 2.0


class Child:
    def __init__(self, serve: Callable[..., None], *arguments: Any) -> None:
        """Start `serve(connection, *arguments)`."""
        context = system.process_context()
        self.connection, theirs = context.Pipe()
        self._ending, ending = context.Pipe(duplex=False)
        task = pickle.dumps((serve, arguments))  # A spawned keeper then imports none of it.
        self._keeper = context.Process(target=_keep, args=(os.getpid(), ending, theirs, task))
        system.hold_stops(True)
        try:
            self._keeper.start()
        finally:
            theirs.close()
            ending.close()
            system.hold_stops(False)

    def send(self, message: Any) -> None:
        """If the child has died, the next `receive` tells."""
        try:
            self.connection.send(message)
        except OSError:
            self._end_work()

    def receive(self) -> Any:
        """The next message, or None if the child has died."""
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            return None

    def cause_of_death(self) -> str:
        try:
            code = self._ending.recv() if self._ending.poll(_SECONDS_TO_DIE) else 0
        except (EOFError, OSError):  # The keeper itself was killed.
            self._keeper.join(1)
            code = self._keeper.exitcode or 0
        return f"signal {signal.Signals(-code).name}" if code < 0 else f"exit code {code}"

    def stop(self) -> None:
        self._end_work()
        self._keeper.kill()
        self._keeper.join()
        self.connection.close()
        self._ending.close()

    def _end_work(self) -> None:
        if self._keeper.is_alive():
            _kill_descendants(self._keeper.pid)


class Strays:
    """The processes that a user's code starts in the command's own process, as it is loaded."""

    def __init__(self) -> None:
        self._found: set[psutil.Process] = set()

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Other children are not ours to end: a launcher's jobs, or a shell's `>(tee log)`."""
        before = set(psutil.Process().children())
        try:
            yield
        finally:
            self._found |= set(psutil.Process().children()) - before

    def end(self) -> None:
        while self._found:
            with suppress(psutil.Error):
                stray = self._found.pop()
                for each in (*stray.children(recursive=True), stray):
                    with suppress(psutil.Error):
                        each.terminate()


def on_stop(handler: Callable[[int, Any], None]) -> None:
    for stop in system.STOPS:
        signal.signal(stop, handler)


@contextmanager
def first_stop_calls(notice: Callable[[], None]) -> Iterator[None]:
    """A later one acts as before, unless it is the same Ctrl-C, passed on by a wrapper."""
    before: dict[int, Any] = {stop: signal.getsignal(stop) for stop in system.STOPS}
    first: float | None = None

    def handle(number: int, frame: Any) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            notice()
        elif time.monotonic() - first > 3 * _TICK_SECONDS:
            before[number](number, frame)

    on_stop(handle)
    try:
        yield
    finally:
        for stop, handler in before.items():
            if signal.getsignal(stop) is handle:
                signal.signal(stop, handler if first is None else _disregard)


def disregard_stops() -> None:
    """By a handler, as a program that is started from here would inherit SIG_IGN."""
    on_stop(_disregard)
    system.continue_calls_after_stops()


def _disregard(number: int, frame: Any) -> None:
    pass


def _keep(parent: int, ending: Connection, connection: Connection, task: bytes) -> None:
    disregard_stops()  # The parent decides what an interrupt stops, and in which order.
    system.adopt_orphans()
    child = system.process_context().Process(target=_work, args=(os.getpid(), connection, task))
    child.start()
    connection.close()
    while child.is_alive() and system.parent_lives(parent):
        wait([child.sentinel], _TICK_SECONDS)
        system.reap_orphans(but=child.pid)
    _kill_descendants(os.getpid())
    child.join()
    with suppress(OSError):
        ending.send(child.exitcode)


def _work(keeper: int, connection: Connection, task: bytes) -> None:
    disregard_stops()
    system.hold_stops(False)
    system.die_with_parent()
    system.around_forks(
        before=lambda: system.hold_stops(True),
        after_in_parent=lambda: system.hold_stops(False),
        after_in_child=_heed_stops,
    )
    system.prepare_streams(line_buffering=True)  # A child is killed, so it never flushes.

    def watch() -> None:
        while system.parent_lives(keeper):
            time.sleep(_TICK_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    serve, arguments = pickle.loads(task)
    try:
        serve(connection, *arguments)
    except (EOFError, BrokenPipeError, ConnectionResetError):
        os._exit(1)


def _heed_stops() -> None:
    """A user's fork is an ordinary Python process, which `terminate` can end."""
    if signal.getsignal(signal.SIGINT) is _disregard:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if signal.getsignal(signal.SIGTERM) is _disregard:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    system.hold_stops(False)


def _kill_descendants(pid: int) -> None:
    """Until none is left, as one may start another meanwhile."""
    deadline = time.monotonic() + _SECONDS_TO_DIE
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        # A list, so that `any` does not stop at the first.
        while any([_kill(each) for each in root.children(recursive=True)]):  # noqa: C419
            if time.monotonic() > deadline:
                return
            time.sleep(0.002)


def _kill(process: psutil.Process) -> bool:
    """Whether it was still running."""
    try:
        process.kill()
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
