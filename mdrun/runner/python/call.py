"""The caller's side of `mdrun.sweep`.

The command runs in a fresh interpreter. So it shares no signal handler, Hydra application, search
path or cache with its caller, forks no notebook's threads, and needs no `__main__` guard.
"""

import codecs
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import mdrun
from mdrun.errors import MdrunError, RunError
from mdrun.results.manifest import Manifest, new_folder, newest_first
from mdrun.runner.python.request import Answer, Request
from mdrun.support import system

if TYPE_CHECKING:
    from mdrun.results.loaded import SweepResult

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from mdrun.cli.called import main; main(sys.argv[2])"
)
_TICK_SECONDS = 0.05


def sweep(*overrides: str, **keywords: Any) -> "SweepResult":
    """Run the command's sweep, with its folders, MLflow entries, workers and report.

    Positional arguments are overrides, as on the command line. A keyword takes one value, a list
    or range to sweep, or a dict from labels to values. A part is a name, an object or a class, and
    a problem or a schedule may be a plain function.

        mdrun.sweep("problem.ridge=0.01", problem="logistic", seed=range(3),
                    method={"ours": HeavyBall(0.9), "plain": "mirror_descent"})

    A run that fails is a row with its status. After Ctrl-C, `mdrun.load` has what had finished.
    """
    called = time.time()
    try:
        from mdrun.runner.python.keywords import request_for

        request = request_for(overrides, keywords)
        request.is_for_cell = type(sys.stderr).__module__.startswith("ipykernel.")
        if (answer := _ask(request)).is_interrupted:
            raise KeyboardInterrupt
    except (KeyboardInterrupt, RunError):
        _leave_trace(overrides, keywords, called)
        raise
    if answer.error:
        raise answer.error
    assert answer.folder is not None
    return mdrun.load(answer.folder)


def _leave_trace(overrides: tuple[str, ...], keywords: dict[str, Any], called: float) -> None:
    """A sweep that was stopped before it had a folder gets an empty one. Otherwise `mdrun.load`
    would return an earlier sweep as the latest."""
    typed = {key: text.strip("'\"") for key, _, text in (str(o).partition("=") for o in overrides)}
    output = Path(str((typed | keywords).get("output") or "outputs")).expanduser()
    with suppress(MdrunError):  # The interrupt is what the caller must see.
        if (earlier := newest_first(output)) and earlier[0].started < called:
            Manifest(new_folder(output), True, "mdrun.sweep", [], "").save()


def _ask(request: Request) -> Answer:
    with tempfile.TemporaryDirectory(prefix="mdrun-", ignore_cleanup_errors=True) as scratch:
        said, answer = Path(scratch, "said"), Path(scratch, "answer")
        # A file, as a pipe stays open for as long as any descendant lives.
        with said.open("ab") as writing, said.open("rb") as reading:
            process = _start(answer, None if _is_terminal() else writing)
            _attend(process, request, reading)
        if not answer.exists():
            raise RunError(
                f"The sweep's process ended early, with code {process.returncode}. It may have "
                "run out of memory. mdrun.load() has what had finished, and resume=True goes on."
            )
        found: Answer = pickle.loads(answer.read_bytes())
        return found


def _start(answer: Path, output: IO[bytes] | None) -> "subprocess.Popen[bytes]":
    paths = [path for path in sys.path if isinstance(path, str)]
    paths.append(str(Path(mdrun.__file__).parents[1]))  # The caller may have left its folder.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, json.dumps(paths), str(answer)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=output or 2,
        stderr=output,
        env=os.environ | ({"PYTHONIOENCODING": "utf-8"} if output else {}),
        **system.OUT_OF_CTRL_C,  # Ctrl-C reaches it only through us.
    )


def _attend(process: "subprocess.Popen[bytes]", request: Request, said: IO[bytes]) -> None:
    """The request goes over a pipe, as it may hold a password. The pipe's end means stop.

    Meanwhile what the command says is copied to `sys.stderr`, which in a notebook is the cell.
    """
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    assert process.stdin is not None

    def wait() -> None:
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TICK_SECONDS)
            if text := decoder.decode(said.read()):
                with suppress(OSError, ValueError):  # A closed stream must not stop the sweep.
                    print(text, end="", file=sys.stderr, flush=True)

    try:
        with suppress(OSError):  # It has died, and what it said tells why.
            unsent = memoryview(pickle.dumps(request))
            while unsent:
                unsent = unsent[process.stdin.write(unsent) :]
        wait()
    finally:
        try:
            process.stdin.close()
            wait()
        finally:  # After a second Ctrl-C. The workers' keepers then end them.
            process.kill()
            process.wait()


def _is_terminal() -> bool:
    """The command then draws its progress bar there itself."""
    return sys.stderr is sys.__stderr__ and os.isatty(2)
