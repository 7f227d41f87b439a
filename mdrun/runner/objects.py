"""Objects of a Python caller. A config holds a reference to one, and its pickle travels beside."""

import pickle
import re
import uuid
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from mdrun.errors import InputError
from mdrun.maths.users_code import is_ours
from mdrun.runner import module_values

_REFERENCE = re.compile(r"python-object-[0-9a-f]{32}:(\w+)")
_pickles: dict[str, bytes] = {}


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


def hold(pickles: Mapping[str, bytes]) -> None:
    _pickles.update(pickles)


def needed_by(config: dict[str, Any]) -> dict[str, bytes]:
    return {reference: _pickles[reference] for reference in _references(config)}


def may_keep_state(config: dict[str, Any]) -> bool:
    """Whether a run's objects have a user's code in them. A method is copied as its run starts."""
    return any(
        not (is_ours(each) and all(map(is_ours, filter(callable, vars(each).values()))))
        for each in map(load, _references(config | {"method": None}))
    )


def notes(config: dict[str, Any]) -> list[str]:
    """What a run says of the objects in its config."""
    names = dict.fromkeys(map(shown, _references(config)))
    left = sorted(
        {name for each in _references(config) if each in _pickles for name in _left(each)}
    )
    said = {
        f"{' and '.join(names)} came from Python and not from a file, so config.yaml cannot "
        "replay this run, and resume repeats it.": names,
        f"{', '.join(left)} cannot be copied to the workers, so this run has what an import of "
        "the module makes. If you have changed that since, use mdrun.solve.": left,
    }
    return [note for note, applies in said.items() if applies]


@cache
def _left(reference: str) -> list[str]:
    """The dotted names of the module variables that could not travel with this object."""
    return [
        ".".join(filter(None, (module, *name)))
        for module, values in pickle.loads(_pickles[reference])[1].items()
        for name, value in values.items()
        if not value
    ]


@cache
def load(reference: str) -> Any:
    if reference not in _pickles:
        raise InputError(
            f"This run took {shown(reference)} from Python, so its config cannot replay it. Call "
            "mdrun.sweep again. For a run that replays, name your code as FILE.py:NAME."
        )
    try:
        content, values = pickle.loads(_pickles[reference])
        module_values.restore(values)
        return pickle.loads(content)
    except Exception as error:
        raise InputError(
            f"{shown(reference)} cannot be rebuilt in another process ({error!r}). Let it hold "
            "only what pickle can copy, or use mdrun.solve, which copies nothing."
        ) from error


def _references(node: dict[str, Any]) -> Iterator[str]:
    for value in node.values():
        if isinstance(value, dict):
            yield from _references(value)
        elif is_reference(value):
            yield value
