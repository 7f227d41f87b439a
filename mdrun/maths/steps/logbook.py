"""The curves that a user's method logs."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mdrun.errors import InputError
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


def write(latest: dict[str, float], name: str, value: Any) -> None:
    if name not in latest:
        _check_name(name, len(latest))
    latest[name] = value if isinstance(value, float) else _number(name, value)


def curves(readings: Sequence[Mapping[str, float]]) -> dict[str, Vector]:
    """A curve is NaN until its first value."""
    return {
        name: np.array([each.get(name, math.nan) for each in readings]) for name in readings[-1]
    }


def _check_name(name: str, count: int) -> None:
    if _OURS.fullmatch(name):
        raise InputError(f"run.log cannot take {name}, which is mdrun's own. Use my_{name}.")
    if not _NAME.fullmatch(name):
        raise InputError(
            f"run.log cannot take the name {name[:70]!r}. Use up to 60 letters, digits and "
            "underscores, with a letter first."
        )
    if count == _MOST_NAMES:
        raise InputError(
            f"run.log keeps {_MOST_NAMES} curves, and {name} is one more. Log under the same "
            "names at every step."
        )


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not (value is None or isinstance(value, Real)):
        raise InputError(f"run.log was given {name}={str(value)[:60]}. Log one real number.")
    return math.nan if value is None else float(value)
