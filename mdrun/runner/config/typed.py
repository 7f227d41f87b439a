"""Overrides as people type them, spelt so that Hydra reads what they mean."""

import glob
import os
import re
from fnmatch import fnmatch
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from mdrun.errors import InputError
from mdrun.runner.config.grid import expand_log_grid
from mdrun.runner.config.location import GROUPS
from mdrun.support.system import in_quotes

_MAY_NAME = re.compile(rf"(\+*)((?:{'|'.join(GROUPS)}|tracking)\.\w+|start|output|measure)=(.+)")
_FILES = ("problem.data", "problem.label_file", "problem.test", "mirror.matrix", "start")
_ALWAYS_TEXT = ("output", "tracking.experiment", "problem.data", "problem.label_file")
# These take a position or a number too.
_TEXT_OR_NUMBER = ("label", "columns", "drop", "categorical", "sheet", "positive")
_QUOTED_OR_BARE = re.compile(r"""'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[^\s,()\[\]][^,()\[\]]*""")


def for_hydra(override: str) -> str:
    if not (match := _MAY_NAME.fullmatch(override := expand_log_grid(override))):
        return override
    plus, key, value = match.groups()
    if key in _FILES and re.fullmatch(r"glob\(.*\)", value):
        return f"{plus}{key}={','.join(map(in_quotes, _matches(key, value)))}"
    value = _whole_paths(value)
    if not re.match(r"(?!choice\()\w+\(|\{|.*\$\{", value):  # A range, a dict or an interpolation.
        quoted = _QUOTED_OR_BARE.sub(lambda word: _as_typed(key, word[0]), value)
        if quoted != value:  # choice() would take the quotes off again.
            value = re.sub(r"^choice\((.*)\)$", r"\1", quoted)
    return f"{plus}{key}={value}"


def _whole_paths(value: str) -> str:
    """Put a path or a name in quotes if Hydra would choke on it or split it at a comma."""
    if value[0] in "'\"[{":
        return value
    if _is_file(value):
        return in_quotes(value) if re.search(r"[^-\w./:]", value, re.A) else value
    try:
        _parsed(value)
    except HydraException:
        if all(map(_is_file, paths := value.split(","))):
            return ",".join(map(in_quotes, paths))
        if not re.search(r",|^\w+\(.*\)$", value):  # Neither a list nor one of Hydra's functions.
            return in_quotes(value)
    return value


def _as_typed(key: str, word: str) -> str:
    """Hydra would read the name 1.10 as the number 1.1, and 2024_01 as 202401."""
    may_be_number = key.removeprefix("problem.") in _TEXT_OR_NUMBER
    if not (key in _ALWAYS_TEXT or may_be_number or (key in _FILES and os.path.exists(word))):
        return word
    try:
        read = _parsed(word := word.strip())
    except HydraException:
        return word
    is_changed = isinstance(read, int | float) and not (may_be_number and word == str(read))
    return in_quotes(word) if is_changed else word


def _matches(key: str, call: str) -> list[str]:
    try:
        asked = _parsed(call)
        included, excluded = asked.include, asked.exclude
    except HydraException:  # The pattern has a letter or a bracket that Hydra's grammar lacks.
        included, excluded = [call.removeprefix("glob(").removesuffix(")")], []
    patterns = (os.path.expanduser(str(pattern)) for pattern in included)
    found = sorted({path for pattern in patterns for path in glob.glob(pattern, recursive=True)})
    kept = [
        path
        for path in found
        if not any(
            fnmatch(name, out) for out in excluded for name in (path, os.path.basename(path))
        )
    ]
    if not kept:
        raise InputError(f"{key}={call} matches no file from {os.getcwd()}. Check the pattern.")
    return kept


def _parsed(value: str) -> Any:
    return OverridesParser.create().parse_overrides([f"key={value}"])[0].value()


def _is_file(value: str) -> bool:
    return os.path.isfile(re.sub(r"(?<=\.py):\w+$", "", value))
