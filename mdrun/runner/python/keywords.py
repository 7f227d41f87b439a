"""The arguments of `mdrun.sweep` as overrides, and what those cannot spell."""

import inspect
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from mdrun.api.parts import KINDS
from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.results.text import brief, redacted
from mdrun.runner import objects
from mdrun.runner.config.given import Given
from mdrun.runner.config.location import GROUPS, MOST_RUNS, PENALTY
from mdrun.runner.python.pickling import pickled
from mdrun.runner.python.request import Request
from mdrun.support.system import in_quotes, uninterpolated

_TAKE_FUNCTIONS = ("problem", "schedule")
_WORD = re.compile(r"(?!(?:null|true|false|inf|nan)$)[a-z]\w*", re.ASCII | re.IGNORECASE)


def request_for(overrides: Sequence[Any], keywords: dict[str, Any]) -> Request:
    for override in overrides:
        if not isinstance(override, str):
            raise InputError(
                f"A positional argument is an override such as 'steps=100', not a "
                f"{type(override).__name__}. Give a part by keyword, as in problem=…."
            )
    typed = {override.partition("=")[0].lstrip("+") for override in overrides}
    for key in sorted(typed & keywords.keys()):
        raise InputError(f"{key} is given both as an override and as a keyword. Keep one.")
    request = Request(list(overrides))
    words = [repr(redacted(override)) for override in overrides]
    for key, value in keywords.items():
        words.append(f"{key}={_add(request, key, value)}")
    if "dim" not in typed | keywords.keys() and _is_point(start := keywords.get("start", ())):
        the_set = keywords.get("constraint")
        is_matrix = getattr(the_set, "name", str(the_set)) == "spectrahedron"
        is_matrix |= "constraint=spectrahedron" in overrides
        request.arguments.append(f"dim={math.isqrt(len(start)) if is_matrix else len(start)}")
    request.call = f"mdrun.sweep({', '.join(words)})"
    return request


def _add(request: Request, key: str, value: Any) -> str:
    """Returns the value as the sweep's record of the call has it."""
    if isinstance(value, Mapping) and key in ("tracking", "stress"):
        raise InputError(f"A dict sweeps over labels. Set one key as in '{key}.KEY=VALUE'.")
    if not _is_several(key, value):
        given = _given(request, key, value)
        request.arguments.append(given.overrides[0])
        request.given[given.overrides[0]] = given
        return given.label or _said(key, value)
    values = list(islice(value.values() if isinstance(value, Mapping) else value, MOST_RUNS + 1))
    if not 0 < len(values) <= MOST_RUNS:
        raise InputError(f"{key} needs from 1 to {MOST_RUNS:,} values. Give it fewer or more.")
    all_given = [_given(request, key, each) for each in values]
    if isinstance(value, Mapping):
        labels: Sequence[str | None] = _checked_labels(key, value)
    else:
        labels = _told_apart(all_given, values)
    # Hydra's grid is over the places in this list.
    request.arguments.append(f"{key}=choice({','.join(map(str, range(len(values))))})")
    for place, (given, label) in enumerate(zip(all_given, labels, strict=True)):
        request.given[f"{key}={place}"] = replace(given, label=label)
    said = (label or _said(key, each) for label, each in zip(labels, values, strict=True))
    return f"[{brief(', '.join(said), 200)}]"


def _is_several(key: str, value: Any) -> bool:
    if isinstance(value, (str, bytes, *KINDS.values())) or callable(value):
        return False
    if getattr(value, "ndim", 1) != 1 or (key == "start" and _is_point(value)):
        return False
    is_list_of_keys = key == "best_over" and isinstance(value, list | tuple)
    return isinstance(value, Iterable) and not (is_list_of_keys and {*map(type, value)} <= {str})


def _is_point(value: Any) -> bool:
    is_list = isinstance(value, Sized) and not isinstance(value, Mapping | str | bytes)
    if not is_list or getattr(value, "ndim", 1) != 1:
        return False
    return len(value) > 0 and all(isinstance(entry, Real) for entry in value)


def _given(request: Request, key: str, value: Any) -> Given:
    def held() -> str:
        reference = objects.new_reference(name)
        request.pickles |= pickled(f"{key}={name}", reference, value)
        return reference

    name = users_code.title(value).strip("<>")
    is_own_key = key == PENALTY and isinstance(value, Real)
    if isinstance(value, str) or is_own_key or not (key in GROUPS or callable(value)):
        return Given(key, (f"{key}={_spelt(key, value)}",))
    if key not in GROUPS:  # Such as problem.function.
        return Given(key, (f"{key}='{held()}'",), name)
    kind: Any = KINDS[key]
    is_class = inspect.isclass(value)
    if isinstance(value, kind):
        label = value.name if users_code.is_ours(type(value)) else name
        return Given(key, (f"{key}=custom",), label, {"object": held()})
    if is_class and issubclass(value, kind):
        if users_code.is_ours(value):
            raise InputError(f"{name} is a class. Give {key}=mdrun.{name}(), or its name.")
    elif is_class or not callable(value) or key not in _TAKE_FUNCTIONS:
        function = ", a function" if key in _TAKE_FUNCTIONS else ""
        belongs = [
            group
            for group, other in KINDS.items()
            if issubclass(value if is_class else type(value), other)
        ]
        raise InputError(
            f"{key} takes a name{function} or a mdrun.{kind.__name__}, and {name} is none. "
            + (f"Give it as {belongs[0]}=…." if belongs else "See mdrun list for the names.")
        )
    return Given(key, (f"{key}=custom", f"{key}.function='{held()}'"), name)


def _checked_labels(key: str, values: Mapping[Any, Any]) -> list[str]:
    labels = [str(label) for label in values]
    if len(set(labels)) < len(labels) or not all(label.strip() for label in labels):
        raise InputError(f"The labels of {key} must differ, and none may be empty: {labels}.")
    return labels


def _told_apart(all_given: list[Given], values: list[Any]) -> list[str | None]:
    """Objects of one class are named by the numbers in which they differ, or else counted."""
    names = [given.label or given.overrides[0].partition("=")[2] for given in all_given]
    labels = [given.label for given in all_given]
    for name in (name for name, count in Counter(names).items() if count > 1):
        places = [i for i, given in enumerate(all_given) if given.label == name]
        numbers = [_numbers(values[i]) for i in places]
        words = [
            ", ".join(
                f"{key}={value:g}"
                for key, value in own.items()
                if any(other.get(key) != value for other in numbers)
            )
            for own in numbers
        ]
        are_distinct = all(words) and len(set(words)) == len(words)
        for count, (i, word) in enumerate(zip(places, words, strict=True), 1):
            labels[i] = f"{name}({word})" if are_distinct else f"{name} #{count}"
    return labels


def _numbers(part: Any) -> dict[str, float]:
    members = getattr(part, "__dict__", {}).items()
    return {key: float(each) for key, each in members if isinstance(each, Real) and key[0] != "_"}


def _spelt(key: str, value: Any) -> str:
    """In Hydra's grammar, so that it is read as this very value."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, str | os.PathLike):
        if _WORD.fullmatch(text := os.fsdecode(value)):
            return text
        return in_quotes(uninterpolated(text))
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1:
        return f"[{','.join(_spelt(key, entry) for entry in value)}]"
    raise InputError(
        f"{key} takes a number, a text or a list, not a {type(value).__name__}. Data in memory "
        "goes into a part, as in problem=mdrun.Logistic(features, labels)."
    )


def _said(key: str, value: Any) -> str:
    return brief(repr(redacted(value, key)) if isinstance(value, str) else _spelt(key, value), 200)
