"""Objects of a Python caller. A config holds a reference to one, and its pickle travels beside.

A pickle travels in pieces, each under its checksum. So objects that hold the same data, as the
problems of a path do, share one copy of it.
"""

import hashlib
import pickle
import re
import uuid
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from mdrun.errors import InputError
from mdrun.runner import module_values
from mdrun.runner.config.nested import leaves

_REFERENCE = re.compile(r"python-object-[0-9a-f]{32}:(\w+)")
_held: dict[str, Any] = {}  # Each reference's `_Contents`, and each checksum's piece.


class _Contents(NamedTuple):
    pieces: list[str]  # The checksums of its modules' variables, of itself, and of its arrays.
    left_behind: list[str]  # The dotted names of the module variables that could not be copied.
    has_users_code: bool


def packed(
    reference: str, pieces: Sequence[bytes], left_behind: list[str], has_users_code: bool
) -> dict[str, Any]:
    """What `hold` needs, so that `load` can rebuild this object."""
    names = [hashlib.sha256(piece).hexdigest() for piece in pieces]
    contents = _Contents(names, left_behind, has_users_code)
    return {reference: contents, **dict(zip(names, pieces, strict=True))}


def new_reference(name: str) -> str:
    """No two are equal. What an object does can change while its pickle stays the same, so
    no result or optimum of an earlier sweep may pass for its own."""
    return f"python-object-{uuid.uuid4().hex}:{re.sub(r'[^0-9A-Za-z]', '_', name)}"


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and bool(_REFERENCE.fullmatch(value))


def shown(value: Any) -> Any:
    """A reference as the name of its class or function. Any other value stays as it is."""
    return value.partition(":")[2] if is_reference(value) else value


def is_instance(node: Any) -> bool:
    """Whether a group's node stands for a part that its caller has made."""
    return isinstance(node, dict) and is_reference(node.get("object"))


def hold(pickles: Mapping[str, Any]) -> None:
    _held.update(pickles)


def needed_by(config: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _held[name] for each in _references(config) for name in (each, *_held[each].pieces)
    }


def may_keep_state(config: dict[str, Any]) -> bool:
    """Whether a run's objects have a user's code in them. A method is copied as its run starts."""
    return any(_held[each].has_users_code for each in _references(config | {"method": None}))


def notes(config: dict[str, Any]) -> list[str]:
    """What a run says of the objects in its config."""
    names = dict.fromkeys(map(shown, _references(config)))
    left = sorted(
        {name for each in _references(config) if each in _held for name in _held[each].left_behind}
    )
    said = {
        f"{' and '.join(names)} came from Python and not from a file, so config.yaml cannot "
        "replay this run, and resume repeats it.": names,
        f"{', '.join(left)} cannot be copied to the workers, so this run has what an import of "
        "the module makes. If you have changed that since, use mdrun.solve.": left,
    }
    return [note for note, applies in said.items() if applies]


@lru_cache(maxsize=2)  # Each may hold a copy of the data.
def load(reference: str) -> Any:
    if (contents := _held.get(reference)) is None:
        raise InputError(
            f"This run took {shown(reference)} from Python, so its config cannot replay it. Call "
            "mdrun.sweep again. For a run that replays, name your code as FILE.py:NAME."
        )
    try:
        values, content, *arrays = (_held[name] for name in contents.pieces)
        module_values.restore(pickle.loads(values))
        # A user's code may write to its arrays, so it gets its own. Ours only reads them.
        copy = bytearray if contents.has_users_code else _shared_copy
        return pickle.loads(content, buffers=map(copy, arrays))
    except Exception as error:
        raise InputError(
            f"{shown(reference)} cannot be rebuilt in another process ({error!r}). Let it hold "
            "only what pickle can copy, or use mdrun.solve, which copies nothing."
        ) from error


_shared_copy = lru_cache(maxsize=8)(bytearray)  # Enough for sparse rows, labels and weights.


def _references(node: dict[str, Any]) -> list[str]:
    return [value for _, value in leaves(node) if is_reference(value)]
