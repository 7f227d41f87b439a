"""All that differs between Linux, macOS and Windows."""

import _thread
import ctypes
import errno
import multiprocessing
import os
import re
import shlex
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mdrun.errors import InputError

IS_WINDOWS = sys.platform == "win32"
STOPS = (signal.SIGINT, signal.SIGTERM)
# The C function `int f(void)` that offers this core to another thread.
YIELD_FUNCTION = "SwitchToThread" if IS_WINDOWS else "sched_yield"
# The C function that sleeps, and its argument for a millisecond.
NAP = ("Sleep", 1) if IS_WINDOWS else ("usleep", 1000)
# Windows waits for 63 pipes at most, and the uploaders have theirs.
MOST_WORKERS = 56 if IS_WINDOWS else sys.maxsize
# What limits the threads of our loops and of a BLAS. Apple's Accelerate heeds only the last.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Options of `Popen` that keep the terminal's Ctrl-C from the new process. Windows has no sessions.
OUT_OF_CTRL_C: dict[str, Any] = (
    {"creationflags": 0x200} if IS_WINDOWS else {"start_new_session": True}  # A process group.
)

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_LONGEST_WINDOWS_FOLDER = 247
_PAUSES_FOR_READERS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def process_context() -> Any:
    """A fork shares the data that has been read. Elsewhere than on Linux it is not safe."""
    methods = ["fork", "spawn"] if sys.platform == "linux" else ["spawn"]
    if (method := os.environ.get("MDRUN_START_METHOD") or methods[0]) not in methods:
        raise InputError(f"MDRUN_START_METHOD must be {' or '.join(methods)}, not {method!r}.")
    if method == "spawn" and not IS_WINDOWS:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # Started later, it would undo `hold_stops`.
    return multiprocessing.get_context(method)


def hold_stops(holds: bool) -> None:
    """While a new process, which inherits this, has yet to set its handlers."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, holds)
    else:
        signal.pthread_sigmask(signal.SIG_BLOCK if holds else signal.SIG_UNBLOCK, STOPS)


def interrupt_self() -> None:
    """From any thread, as Ctrl-C would."""
    if IS_WINDOWS:
        _thread.interrupt_main()
    else:
        os.kill(os.getpid(), signal.SIGINT)


def continue_calls_after_stops() -> None:
    if sys.platform != "win32":
        for stop in STOPS:
            signal.siginterrupt(stop, False)


def around_forks(**hooks: Any) -> None:
    if sys.platform != "win32":
        os.register_at_fork(**hooks)


def parent_lives(pid: int) -> bool:
    # Windows keeps a dead parent's id, and elsewhere a fork may hold its sentinel open.
    parent = multiprocessing.parent_process()
    return (IS_WINDOWS or os.getppid() == pid) and parent is not None and parent.is_alive()


def die_with_parent() -> None:
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def adopt_orphans() -> None:
    """They then stay among this process's descendants."""
    if sys.platform == "linux":
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def reap_orphans(but: int) -> None:
    if sys.platform == "linux":
        peek = os.WEXITED | os.WNOHANG | os.WNOWAIT
        while (ended := os.waitid(os.P_ALL, 0, peek)) and ended.si_pid != but:
            os.waitpid(ended.si_pid, 0)


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def sync(path: Path) -> None:
    """Windows can flush only a file, and only one that is open for writing."""
    if IS_WINDOWS and path.is_dir():
        return
    descriptor = os.open(path, os.O_WRONLY if IS_WINDOWS else os.O_RDONLY)
    try:
        _flush(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Not every file system can.
            raise
    finally:
        os.close(descriptor)


def _flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # Its fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):  # Not every file system can.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def rename(source: Path, target: Path) -> None:
    """Windows refuses while a reader, such as a virus scanner, has either of them open."""
    for pause in _PAUSES_FOR_READERS if IS_WINDOWS else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    os.replace(source, target)


def remedy_for_writing(error: OSError) -> str:
    """Windows reports a path that is too long as one that does not exist."""
    if IS_WINDOWS and isinstance(error, PermissionError):
        return "Close it in other programs or mend the permissions"
    length = len(os.path.abspath(str(error.filename)))
    if IS_WINDOWS and isinstance(error, FileNotFoundError) and length > _LONGEST_WINDOWS_FOLDER:
        return "The path may be too long. Enable long paths in Windows"
    return "Free some space or mend the permissions"


def prepare_streams(**options: Any) -> None:
    """Make any text printable. Windows would give a file or a pipe a code page without η."""
    if IS_WINDOWS and not os.environ.get("PYTHONIOENCODING"):
        options["encoding"] = "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A launcher may have put its own in place.
            # A new encoder seeks, which fails once a pipe has taken a file's place behind it.
            wanted = {"errors": "backslashreplace", **options}.items()
            stream.reconfigure(**{key: to for key, to in wanted if getattr(stream, key) != to})


def command_line(words: Iterable[str]) -> str:
    """For pasting into this system's shell, which on Windows is PowerShell."""
    if not IS_WINDOWS:
        return shlex.join(words)
    return " ".join(
        word
        if re.fullmatch(r"[\w+=:./\\-]+", word)
        else "'" + re.sub("['‘’]", r"\g<0>\g<0>", word) + "'"
        for word in words
    )


def uninterpolated(text: str) -> str:
    """So that OmegaConf takes a ${ in it as plain text."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def in_quotes(text: str, mark: str = "'") -> str:
    """For a value on the command line, as Hydra's grammar has them."""
    escaped = re.sub(rf"(\\*)({mark}|\Z)", lambda m: 2 * m[1] + (m[2] and "\\" + mark), text)
    return mark + escaped + mark


def has_desktop() -> bool:
    return sys.platform in ("darwin", "win32") or bool(
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
