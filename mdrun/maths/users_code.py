"""Calling what a user wrote: its faults become errors that name its file and line."""

import inspect
import math
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mdrun.errors import InputError, MdrunError, RunError
from mdrun.support.arrays import Vector
from mdrun.support.checks import suggestion

_OURS = os.path.join(Path(__file__).parents[1], "")
_LIBRARIES = (
    "<frozen",
    _OURS,
    *(os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "purelib")),
)
FLOAT = np.dtype(np.float64)
DOUBLE = float(np.finfo(FLOAT).eps)


class NotFiniteError(RunError):
    pass


def place(file: str, line: int) -> str:
    return f"{Path(file).name}, line {line}"


def definition(function: Any) -> str:
    """Where a function, or the `__call__` of an object, was written."""
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return place(code.co_filename, code.co_firstlineno) if code else "a library"


def title(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def own_line(frames: traceback.StackSummary) -> str:
    """The innermost place that a user has written, or else the innermost of all."""
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)] or frames
    return place(own[-1].filename, own[-1].lineno or 0)


def raised(who: str, error: BaseException, when: str) -> RunError:
    where = own_line(traceback.extract_tb(error.__traceback__))
    if isinstance(error, MdrunError):
        return RunError(f"{who} failed {when} ({where}): {error}")
    return RunError(f"{who} raised {error!r} {when} ({where}).")


def call(who: str, when: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (Exception, SystemExit) as error:
        frames = traceback.walk_tb(error.__traceback__)
        if isinstance(error, RunError) and all(
            frame.f_code.co_filename.startswith(_OURS) for frame, _ in frames
        ):
            raise  # A guard further in has named the user's code already.
        raise raised(who, error, when) from error


def is_ours(function: Any) -> bool:
    return str(getattr(function, "__module__", "")).startswith("mdrun.")


def overrides(part: Any, *names: str) -> set[str]:
    """Those of these members that the user defines: on a class of theirs, or on the instance."""

    def is_theirs(name: str) -> bool:
        if callable(given := vars(part).get(name)):
            return not is_ours(given)
        owner = next((kind for kind in lineage if name in vars(kind)), None) if lineage else None
        return owner is not None and not is_ours(owner)

    lineage = () if is_ours(type(part)) else type(part).__mro__  # Ours derive only from ours.
    return set(filter(is_theirs, names))


def shipped_parent(part: Any) -> type:
    """The nearest class of ours that the part derives from."""
    return next(filter(is_ours, type(part).__mro__))


def shipped_name(part: Any) -> str | None:
    """The choice that the part is, or that a user's subclass derives from."""
    return getattr(shipped_parent(part), "name", None)


def signature_of(function: Any) -> inspect.Signature:
    """From Python 3.14, an annotation may name what only a type checker imports."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def keys_of(function: Any, arguments: int = 1) -> list[str] | None:
    """The keys that a class takes, or a function after its `arguments`. None if it takes any."""
    try:
        parameters = list(signature_of(function).parameters.values())
    except ValueError:  # One of NumPy's or Python's own.
        return []
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return [each.name for each in parameters[0 if isinstance(function, type) else arguments :]]


def check_keys(group: str, function: Any, keys: dict[str, Any], arguments: int = 1) -> None:
    if keys and (known := keys_of(function, arguments)) is not None:
        for key in keys.keys() - known:
            listed = f"Its keys are {', '.join(known)}." if known else "It has no keys."
            raise InputError(
                f"{title(function)} has no key {group}.{key}.{suggestion(key, known)} {listed}"
            )


def construct(group: str, kind: type, keys: dict[str, Any]) -> Any:
    check_keys(group, kind, keys)
    try:
        return kind(**keys)
    except (Exception, SystemExit) as error:
        raise InputError(str(raised(title(kind), error, "as it was made"))) from error


def precision(*returned: Any) -> float:
    """The relative rounding of the type that a user's code has computed these in."""
    worst = DOUBLE
    for array in map(np.asarray, returned):
        if array.dtype.kind == "f" and array.dtype.itemsize < 8:
            worst = max(worst, float(np.finfo(array.dtype).eps))
        elif array.ndim == 0 and array.dtype is FLOAT:  # float(loss) hides the type, not the bits.
            digits = math.frexp(array)[0] * 2**24
            if digits.is_integer() and digits % 256 and not (float(array) * 1024).is_integer():
                worst = max(worst, float(np.finfo(np.float32).eps))
    return worst


def as_vector(given: Any, dim: int) -> Vector:
    """Raises ValueError with a description of anything but `dim` real numbers."""
    if type(given) is np.ndarray and given.shape == (dim,) and given.dtype is FLOAT:
        return given
    try:
        array = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(f"{str(given)[:60]}, which is no vector of real numbers") from None
    if array.shape not in ((dim,), 2 * (dim**0.5,)):  # A point of the spectrahedron is a matrix.
        raise ValueError(f"an array of shape {array.shape}, where ({dim},) is needed")
    return array.ravel()
