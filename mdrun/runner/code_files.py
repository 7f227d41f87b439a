"""Loading a user's Python code, and noting what it was made from."""

import hashlib
import importlib
import os
import site
import sys
import traceback
import types
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from mdrun.errors import InputError, MdrunError
from mdrun.maths.users_code import place
from mdrun.runner import objects
from mdrun.support.checks import suggestion

_INSTALLED = tuple(
    os.path.normcase(os.path.join(folder, ""))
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
_NAMED_FILE = "mdrun_user_"  # Starts the module name of a file that a key names.
_files_read: set[str] = set()
_is_watching = False


def load(key: str, name: str, words: Sequence[str] = ()) -> Any:
    """The function or class that `file.py:NAME` or `package.module:NAME` names."""
    if objects.is_reference(name):
        return objects.load(name)
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():  # The colon may be a drive's.
        forms = f"{', '.join(words)} or FILE.py:NAME" if words else "FILE.py:NAME"
        raise InputError(f"{key} cannot be {name!r}.{suggestion(name, words)} It takes {forms}.")
    if _is_file(source) and not absolute_path(source).is_file():
        raise InputError(f"{key} names {source}, and there is no such file.")
    with running(f"Loading {source}"):
        module = (
            _load_file(absolute_path(source))
            if _is_file(source)
            else importlib.import_module(source)
        )
    if not callable(found := getattr(module, attribute, None)):
        known = [each for each, value in vars(module).items() if callable(value)]
        raise InputError(
            f"{source} has no function or class {attribute}.{suggestion(attribute, known)}"
        )
    return found


@contextmanager
def running(what: str) -> Iterator[None]:
    """Turns the code's exceptions into messages, and notes the files that it opens."""
    try:
        with watching():
            yield
    except MdrunError as error:
        if not (where := place_of(error)):
            raise
        raise InputError(f"{what} failed: {error} ({where})") from error
    except (Exception, SystemExit) as error:
        cause, where = error.msg if isinstance(error, SyntaxError) else error, place_of(error)
        said = f"{what} raised {type(error).__name__}: {cause}"
        raise InputError(f"{said} ({where})" if where else said) from error


@contextmanager
def watching(is_wanted: bool = True) -> Iterator[None]:
    global _is_watching
    before = sys.dont_write_bytecode, _is_watching
    if is_wanted:
        _watch_files()
        # Bytecode is checked by size and whole seconds, so it can hide a quick edit.
        sys.dont_write_bytecode = _is_watching = True
    try:
        yield
    finally:
        sys.dont_write_bytecode, _is_watching = before


def digest(sources: Sequence[str]) -> str:
    """Of these files, of the user's modules that are imported, and of the files that they read."""
    named = {str(absolute_path(source)) for source in sources if _is_file(source)}
    total = hashlib.sha256()
    for path in sorted(named | {*users_modules().values(), *filter(_is_users, _files_read)}):
        if not path.endswith(".pyc") and os.path.isfile(path):
            with open(path, "rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


def absolute(name: str) -> str:
    source, _, attribute = name.rpartition(":")
    return f"{absolute_path(source)}:{attribute}" if _is_file(source) else name


def import_folders(sources: Sequence[str]) -> list[str]:
    """The folders from which the user's modules were imported, but for these files' own."""
    folders = {
        Path(path).parents[name.count(".") + (Path(path).stem == "__init__")]
        for name, path in users_modules().items()
    }
    return sorted(
        map(str, folders - {absolute_path(each).parent for each in sources if _is_file(each)})
    )


@cache
def _load_file(path: Path) -> types.ModuleType:
    """As for a script, the modules beside it come first, whatever another folder has loaded."""
    for name, file in users_modules().items():
        top = name.partition(".")[0]
        is_shadowed = (path.parent / f"{top}.py").is_file() or (path.parent / top).is_dir()
        if is_shadowed and not Path(file).with_suffix("").is_relative_to(path.parent / top):
            _files_read.add(file)
            del sys.modules[name]
    module = types.ModuleType(f"{_NAMED_FILE}{_load_file.cache_info().currsize}_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with watching():
        is_noted = str(path) in _files_read
        code = compile(path.read_bytes(), path, "exec")
        if not is_noted:  # An edit to this file is no reason to repeat another's runs.
            _files_read.discard(str(path))
    sys.path.insert(0, folder := str(path.parent))
    try:
        exec(code, vars(module))
    finally:
        sys.path = [*(each for each in sys.path if each is not folder), folder]
    return module


@cache
def _watch_files() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _is_watching and event == "open":
            path, _, flags = arguments
            if isinstance(path, str | os.PathLike) and not flags & os.O_WRONLY:
                _files_read.add(os.path.abspath(path))

    sys.addaudithook(note)


def users_modules() -> dict[str, str]:
    """The file of each imported module that is not installed."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in list(sys.modules.items())
        if not name.startswith(("__main__", "__mp_main__", _NAMED_FILE))
    }
    return {name: file for name, file in files.items() if file and _is_users(file)}


def place_of(error: BaseException) -> str | None:
    """The last line of the user's own that the error went through."""
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        lines.append((error.filename, error.lineno))
    return next((place(file, line or 0) for file, line in lines[::-1] if _is_users(file)), None)


def _is_users(file: str) -> bool:
    return os.path.isabs(file) and not os.path.normcase(file).startswith(_INSTALLED)


def _is_file(source: str) -> bool:
    return source.endswith(".py")


def absolute_path(source: str) -> Path:
    return Path(source).expanduser().absolute()
