"""The variables of a caller's own modules, carried to a process that imports those afresh.

After `tuned.RATE = 0.07`, the file no longer says what the caller's code does.
"""

import pickle
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType

import cloudpickle

# Pickles, by the name of the class that has the variable, or "" for the module, and by its own.
# An empty one stands for a variable that cannot be copied.
Values = dict[tuple[str, str], bytes]
_WITHOUT_DATA = ("_abc", "_thread", "threading")  # Their locks and registers change no figure.


def values_in(module: ModuleType) -> Values:
    """What cannot be copied, such as a lock, is left for the other process's import to make."""
    classes = {
        name: each
        for name, each in vars(module).items()
        if isinstance(each, type) and each.__module__ == module.__name__
    }
    values = {}
    for name, owner in {"": module, **classes}.items():
        for key in [key for key in vars(owner) if not key.startswith("__")]:
            if type(value := vars(owner)[key]).__module__ not in _WITHOUT_DATA:
                values[name, key] = b""
            with suppress(Exception):
                values[name, key] = cloudpickle.dumps(value)
    return values


def restore(modules: dict[str, Values]) -> None:
    """Import these modules, and set what differs. The rest keeps its identity, as a sentinel must.

    All are imported first, as importing one may change another, such as a registry.
    """
    for name in modules:
        with suppress(Exception):  # If the run needs this one, its own import says what is wrong.
            import_module(name)
    for name in modules.keys() & sys.modules.keys():
        module = sys.modules[name]
        for (owner, key), value in modules[name].items() - values_in(module).items():
            if value:
                setattr(getattr(module, owner, module), key, pickle.loads(value))
