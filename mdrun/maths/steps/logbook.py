"""The curves that a user's method logs, and those of a user's measure."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths import users_code
from mdrun.maths.options import Measure
from mdrun.support.arrays import Vector

_MOST_NAMES = 50
_NAME = re.compile(r"[^\W\d_]\w{0,59}")  # It also names a file and an MLflow metric.
# This list never grows, as that would refuse a method that runs today. Any other metric of ours
# gives way to a user's of the same name: see `BareResult.metrics_with`.
_OURS = re.compile(
    r"steps?|seconds|elapsed|evaluations|ratio|nonzeros|turnover|optimum(_error)?"
    r"|gap(_certified(_last)?|_best|_last|_tracking)?|bound(_observed|_tracking)?|regret(_running)?"
    r"|eta(_auto)?|G|R2|alpha|Dmax|L|mu|W|share|wealth(_net|_best|_best_asset|_market)?"
    r"|(test_)?(objective|accuracy|rmse)(_online|_uniform|_best_column|_mean|_majority)?"
    r"|status|message|notes|folder"  # Columns of summary.csv.
)


def write(latest: dict[str, float], name: str, value: Any, who: str = "run.log") -> None:
    if name not in latest:
        _check_name(name, len(latest), who)
    latest[name] = value if isinstance(value, float) else _number(name, value, who)


def measured(measure: Measure, x: Vector, t: int, logged: Mapping[str, float]) -> dict[str, float]:
    """What the measure says of x, by name. A single number is named after the function."""
    title, found = users_code.title(measure), dict[str, float]()
    returned = users_code.call(f"The measure {title}", f"at step {t}", measure, x.copy(), t)
    who = f"The measure {title} ({users_code.definition(measure)})"
    if returned is None:
        raise RunError(f"{who} returned None at step {t}. Return a number, or a dict of numbers.")
    if not isinstance(returned, Mapping):
        returned = {title if title.isidentifier() else "measure": returned}
    for name, value in returned.items():
        if name in logged:
            raise RunError(f"{who} gives {name}, which the method logs too. Rename one of them.")
        try:
            write(found, str(name), value, who)
        except InputError as fault:  # It fails the run. A sweep would skip bad input.
            raise RunError(str(fault)) from None
    return found


def curves(readings: Sequence[Mapping[str, float]]) -> dict[str, Vector]:
    """A curve is NaN where it has no value."""
    names = dict.fromkeys(name for each in readings for name in each)
    return {name: np.array([each.get(name, math.nan) for each in readings]) for name in names}


def _check_name(name: str, count: int, who: str) -> None:
    if _OURS.fullmatch(name):
        raise InputError(f"{who} cannot take {name}, which is mdrun's own. Use my_{name}.")
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{who} cannot take the name {name[:70]!r}. Use up to 60 letters, digits and "
            "underscores, with a letter first."
        )
    if count == _MOST_NAMES:
        raise InputError(
            f"{who} keeps {_MOST_NAMES} curves, and {name} is one more. Log under the same "
            "names at every step."
        )


def _number(name: str, value: Any, who: str) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not (value is None or isinstance(value, Real)):
        raise InputError(f"{who} got {name}={str(value)[:60]}. A curve takes one real number.")
    return math.nan if value is None else float(value)
