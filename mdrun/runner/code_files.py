"""Loading a user's Python code, and noting what it was made from."""

import hashlib
import importlib
import os
import site
import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from mdrun.checks import suggestion
from mdrun.errors import InputError, MdrunError

_INSTALLED = tuple(
    os.path.join(folder, "")
    for folder in (
        os.path.dirname(os.__file__),
        str(Path(__file__).parents[1]),
        site.getusersitepackages(),
        *site.getsitepackages(),
        "/proc",
        "/sys",
        "/dev",
    )
)
_files_read: set[str] = set()
_is_watching = False


@cache
def _watch_files() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _is_watching and event == "open" and isinstance(arguments[0], str | os.PathLike):
            _files_read.add(os.path.abspath(arguments[0]))

    sys.addaudithook(note)


@contextmanager
def running(what: str) -> Iterator[None]:
    """Turns the code's exceptions into messages, and notes the files that it opens."""
    global _is_watching
    _watch_files()
    # Bytecode is checked by size and whole seconds, so it can hide a quick edit.
    wrote, sys.dont_write_bytecode, _is_watching = sys.dont_write_bytecode, True, True
    try:
        yield
    except MdrunError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} raised {type(error).__name__}: {error}") from error
    finally:
        sys.dont_write_bytecode, _is_watching = wrote, False


def digest() -> str:
    """Of all the user's modules that are loaded, and the files that they read as they loaded."""
    modules = (module for name, module in list(sys.modules.items()) if "__m" not in name)
    sources = {getattr(module, "__dict__", {}).get("__file__") for module in modules}
    total = hashlib.sha256()
    for path in sorted(filter(None, sources | _files_read)):
        if not path.startswith(_INSTALLED) and not path.endswith(".pyc") and os.path.isfile(path):
            with open(path, "rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


def absolute_function(name: str) -> str:
    source, _, function = name.rpartition(":")
    return f"{Path(source).expanduser().absolute()}:{function}" if source.endswith(".py") else name


def load_function(name: Any) -> Any:
    """`file.py:function`, or `package.module:function`."""
    source, _, function = str(name).rpartition(":")
    if not source or not function:
        raise InputError(f"problem.function must look like my_file.py:loss, not {name!r}.")
    with running(f"Loading {source}"):
        is_file = source.endswith(".py")
        module = _load_file(source) if is_file else importlib.import_module(source)
    if not callable(getattr(module, function, None)):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f"{source} has no function {function}.{suggestion(function, known)}")
    return getattr(module, function)


@cache
def _load_file(source: str) -> types.ModuleType:
    path = Path(source).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"problem.function names {source}, and there is no such file.")
    module = types.ModuleType(f"mdrun_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
