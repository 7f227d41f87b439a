"""A caller's object as bytes, from which another process rebuilds it."""

import os
import sys
from contextlib import ExitStack, suppress
from typing import Any

import cloudpickle
import psutil

from mdrun.errors import InputError
from mdrun.runner.code_files import users_modules

_CLOCK_SECONDS = 2.0  # Neither a file's time nor a process's is exact.


def pickled(what: str, value: Any) -> bytes:
    """Code from a cell or a script is copied. So is that of a module which may have been edited
    since it was imported, as importing it again would run other code than the caller has."""
    started = psutil.Process().create_time() - _CLOCK_SECONDS
    with ExitStack() as stack:
        for name, file in users_modules().items():
            with suppress(OSError, ValueError):
                is_edited = file.endswith(".py") and os.path.getmtime(file) > started
                if is_edited and name not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module := sys.modules[name])
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(value))
        except Exception as error:
            raise InputError(
                f"{what} cannot be copied to the workers ({error}). Let it open files, locks and "
                "connections as it runs, or use mdrun.solve, which copies nothing."
            ) from error
