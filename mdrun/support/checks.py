"""Checks of single settings. Each returns the value in its proper type."""

import math
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from mdrun.errors import InputError


def number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise InputError(f"{key} must be a finite number, not {value!r}.")
    return float(value)


def positive(key: str, value: object) -> float:
    checked = number(key, value)
    if checked <= 0:
        raise InputError(f"{key} must be greater than 0, not {value!r}.")
    return checked


def non_negative(key: str, value: object) -> float:
    checked = number(key, value)
    if checked < 0:
        raise InputError(f"{key} must be 0 or more, not {value!r}.")
    return checked


def whole(key: str, value: object, least: int = 1, most: int = 2**53) -> int:
    """An integer, which may be written as 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{key} must be at most {most:,}, not {value!r}.")
    return int(value)


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def one_of(key: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{key} cannot be {value!r}.{suggestion(str(value), choices)} "
            f"The choices are {', '.join(choices)}."
        )
    return value


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]}?" if near else ""


def size(key: str, value: object) -> float:
    """A positive length whose square, times other squares, stays within float64."""
    checked = positive(key, value)
    if not 1e-40 <= checked <= 1e40:
        raise InputError(f"{key} must lie between 1e-40 and 1e40, not {value!r}. Rescale the data.")
    return checked


def each(check: Callable[[str, object], float], key: str, value: object) -> Any:
    """One checked number, or from a list an array of them."""
    import numpy as np  # `mdrun --help` loads this module, and should not wait for NumPy.

    if isinstance(value, str) or not np.iterable(value):
        return check(key, value)
    if not (entries := [check(f"Each entry of {key}", entry) for entry in value]):
        raise InputError(f"{key} is an empty list. Give one number, or a list of them.")
    return np.array(entries)
