"""Child processes that answer over a pipe, and leave nothing running when their parent ends.

A child works under a keeper, a process that only waits. So a child that is stuck in C code still
ends, and so does all that a user's code has started in it. Whatever differs by system is here.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

_IS_LINUX = sys.platform == "linux"
# A fork shares the data that has been read. Elsewhere than on Linux it is not safe.
_CONTEXT: Any = multiprocessing.get_context("fork" if _IS_LINUX else "spawn")
_STOPS = (signal.SIGINT, signal.SIGTERM)
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_TICK_SECONDS, _SECONDS_TO_DIE = 0.1, 2.0


class Child:
    def __init__(self, serve: Callable[..., None], *arguments: Any) -> None:
        """Start `serve(connection, *arguments)`."""
        self.connection, theirs = _CONTEXT.Pipe()
        self._ending, ending = _CONTEXT.Pipe(duplex=False)
        self._keeper = _CONTEXT.Process(
            target=_keep, args=(os.getpid(), ending, serve, theirs, *arguments)
        )
        _hold_stops(True)
        try:
            self._keeper.start()
        finally:
            theirs.close()
            ending.close()
            _hold_stops(False)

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
    for stop in _STOPS:
        signal.signal(stop, handler)


def disregard_stops() -> None:
    """By a handler, as a program that is started from here would inherit SIG_IGN."""
    on_stop(_disregard)
    if hasattr(signal, "siginterrupt"):
        for stop in _STOPS:
            signal.siginterrupt(stop, False)


def _disregard(number: int, frame: Any) -> None:
    pass


def _keep(
    parent: int, ending: Connection, serve: Callable[..., None], connection: Connection, *rest: Any
) -> None:
    disregard_stops()  # The parent decides what an interrupt stops, and in which order.
    _ask_linux(_PR_SET_CHILD_SUBREAPER, 1)  # Orphans then stay among our descendants.
    child = _CONTEXT.Process(target=_work, args=(os.getpid(), serve, connection, *rest))
    child.start()
    connection.close()
    while child.is_alive() and _lives(parent):
        wait([child.sentinel], _TICK_SECONDS)
        _reap_orphans(but=child.pid)
    _kill_descendants(os.getpid())
    child.join()
    with suppress(OSError):
        ending.send(child.exitcode)


def _work(keeper: int, serve: Callable[..., None], connection: Connection, *arguments: Any) -> None:
    disregard_stops()
    _hold_stops(False)
    if hasattr(os, "register_at_fork"):
        _ask_linux(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.register_at_fork(
            before=lambda: _hold_stops(True),
            after_in_parent=lambda: _hold_stops(False),
            after_in_child=_heed_stops,
        )

    def watch() -> None:
        while _lives(keeper):
            time.sleep(_TICK_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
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
    _hold_stops(False)


def _hold_stops(holds: bool) -> None:
    """While a new process has yet to set its handlers."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if holds else signal.SIG_UNBLOCK, _STOPS)


def _lives(parent: int) -> bool:
    # Windows keeps a dead parent's id, and elsewhere a fork may hold its sentinel open.
    process = multiprocessing.parent_process()
    return os.getppid() == parent and process is not None and process.is_alive()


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


def _reap_orphans(but: int) -> None:
    if sys.platform == "linux":
        peek = os.WEXITED | os.WNOHANG | os.WNOWAIT
        while (ended := os.waitid(os.P_ALL, 0, peek)) and ended.si_pid != but:
            os.waitpid(ended.si_pid, 0)


def _ask_linux(option: int, value: int) -> None:
    if _IS_LINUX:
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
