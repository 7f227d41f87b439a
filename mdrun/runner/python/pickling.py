"""A caller's object as bytes, from which another process rebuilds it."""

import os
import pickle
import pickletools
import re
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import cloudpickle
import psutil

from mdrun.errors import InputError
from mdrun.maths.users_code import is_ours
from mdrun.runner import objects
from mdrun.runner.code_files import users_modules
from mdrun.runner.module_values import Values, values_in

_CLOCK_SECONDS = 2.0  # Neither a file's time nor a process's is exact.
_IMPORT = r"(?m)^[^#\n]*\bimport(?:_module)?\b(?: *\([^)]*|.*)"


def pickled(what: str, reference: str, value: Any) -> dict[str, Any]:
    """The object in pieces, for `objects.hold`. Its arrays are pieces of their own.

    Code from a cell or a script is copied. So is that of a module which may have been edited
    since it was imported, as importing it again would run other code than the caller has.
    """
    arrays: list[pickle.PickleBuffer] = []
    started = psutil.Process().create_time() - _CLOCK_SECONDS
    with ExitStack() as stack:
        for name, file in users_modules().items():
            with suppress(OSError, ValueError):
                is_edited = file.endswith(".py") and os.path.getmtime(file) > started
                if is_edited and name not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module := sys.modules[name])
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            content = cloudpickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        except Exception as error:
            raise InputError(
                f"{what} cannot be copied to the workers ({error}). Let it open files, locks and "
                "connections as it runs, or use mdrun.solve, which copies nothing."
            ) from error
    modules = _values_for(content)
    return objects.packed(
        reference,
        pieces=[pickle.dumps(modules), content, *(bytes(array.raw()) for array in arrays)],
        left_behind=[
            ".".join(filter(None, (module, *name)))
            for module, values in modules.items()
            for name, copied in values.items()
            if not copied
        ],
        has_users_code=not (
            is_ours(value) and all(map(is_ours, filter(callable, vars(value).values())))
        ),
    )


def _values_for(content: bytes) -> dict[str, Values]:
    """Of the user's modules that a pickle names, and those that they import, however late."""
    modules, values = users_modules(), {}
    texts = [each for _, each, _ in pickletools.genops(content) if isinstance(each, str)]
    for text in texts:
        words = re.findall(r"\w+", text)
        for name in [each for each in modules if each.rpartition(".")[2] in words]:
            file, module = Path(modules.pop(name)), sys.modules[name]
            # One that is still being imported would start this sweep again.
            if file.is_file() and not getattr(module.__spec__, "_initializing", False):
                values[name] = values_in(module)
                texts += re.findall(_IMPORT, file.read_text("utf-8", "replace"))
    return values
