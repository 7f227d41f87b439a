"""Runs the command in a new process, forked from one that has imported the libraries already.

Importing them is most of a short command's time.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_LIBRARIES = [
    *("hydra._internal.hydra", "numba", "numba.np.arraymath", "numba.np.linalg", "cvxpy"),
    *("pandas", "pyarrow.csv", "matplotlib.figure", "mlflow.store.tracking.sqlalchemy_store"),
]
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_LIBRARIES)


def run(folder, arguments):
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, name) for name in ("out", "err")]
        process = _CONTEXT.Process(target=_main, args=(folder, arguments, streams, {**os.environ}))
        process.start()
        try:
            process.join(240)
        finally:
            process.kill()
        printed = (stream.read_text(encoding="utf-8") for stream in streams)
        return subprocess.CompletedProcess(arguments, process.exitcode, *printed)


def _main(folder, arguments, streams, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    for name, module in list(sys.modules.items()):  # They would count as the user's own code.
        if (
            Path(getattr(module, "__dict__", {}).get("__file__") or "").parent
            == Path(__file__).parent
        ):
            del sys.modules[name]
    sys.argv = ["mdrun", *arguments]
    runpy.run_module("mdrun", run_name="__main__")
