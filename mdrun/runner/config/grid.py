"""Grids: the log-spaced shorthand, their points, and how large one may be."""

import itertools
import math
import re
from collections.abc import Container, Iterator, Sequence

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, Override, RangeSweep

from mdrun.errors import InputError
from mdrun.runner.config.location import MOST_RUNS

_WHOLE_KEYS = ("dim", "steps", "batch_size", "problem.samples")


def expand_log_grid(override: str) -> str:
    """Spell `KEY=log:FROM:TO:COUNT` out as a list for Hydra. Any other override stays as it is."""
    if not (match := re.fullmatch(r"([^=]+)=log:(.*)", override)):
        return override
    key = match[1]
    try:
        first, last, count = (float(part) for part in match[2].split(":"))
    except ValueError:
        first = last = count = math.nan
    if not (0 < first < math.inf and 0 < last < math.inf and count.is_integer() and count >= 2):
        raise InputError(
            f"Cannot read {override}. Write {key}=log:FROM:TO:COUNT with FROM and TO above 0 "
            f"and a COUNT of 2 or more, such as {key}=log:1e-3:10:9."
        )
    _check_size(int(count))
    shares = (i / (count - 1) for i in range(int(count)))
    values = (first ** (1 - share) * last**share for share in shares)
    spelled = (str(round(value)) if key in _WHOLE_KEYS else f"{value:.6g}" for value in values)
    return f"{key}={','.join(dict.fromkeys(spelled))}"


def swept_keys(overrides: Sequence[Override]) -> list[str]:
    return [each.key_or_group for each in _last_for_each_key(overrides) if each.is_sweep_override()]


def points(overrides: Sequence[Override]) -> list[list[str]]:
    """Each run's overrides, in Hydra's own order."""
    _check_grid(overrides)
    return BasicSweeper.split_arguments(list(overrides), max_batch_size=None)[0]


def mixes_of_choices(
    overrides: Sequence[Override], stand_ins: Container[str] = ()
) -> Iterator[Sequence[str]]:
    """Points of a grid or a search among which is each combination of its names.

    Of numbers one will do, as they do not decide which keys a run has. A stand-in may be a name.
    """
    if not any(each.is_sweep_override() for each in overrides):
        return iter([[str(each.input_line) for each in overrides]])
    return itertools.product(
        *(_names_or_first(each, stand_ins) for each in _last_for_each_key(overrides))
    )


def _names_or_first(override: Override, stand_ins: Container[str]) -> list[str]:
    if not override.is_sweep_override():
        return [str(override.input_line)]
    sweep, key = override.value(), override.get_key_element()
    if isinstance(sweep, RangeSweep | IntervalSweep):
        return [f"{key}={sweep.start}"]
    if not (values := list(override.sweep_string_iterator())):
        raise InputError(f"{override.input_line} has no values, so there is nothing to run.")
    are_numbers = isinstance(sweep, ChoiceSweep) and all(
        type(v) in (int, float) for v in sweep.list
    )
    are_numbers &= f"{key}={values[0]}" not in stand_ins
    return [f"{key}={value}" for value in values[: 1 if are_numbers else None]]


def _last_for_each_key(overrides: Sequence[Override]) -> list[Override]:
    return list({override.get_key_element(): override for override in overrides}.values())


def _check_grid(overrides: Sequence[Override]) -> None:
    """Refuse an empty or an absurd grid, before anything spells it out."""
    sizes = {override.input_line: _size(override) for override in _last_for_each_key(overrides)}
    for line, size in sizes.items():
        if size == 0:
            raise InputError(f"{line} has no values, so there is nothing to run.")
    _check_size(math.prod(sizes.values()))


def _size(override: Override) -> int:
    if not override.is_sweep_override():
        return 1
    if not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} is a continuous range, which a grid cannot walk. Use "
            f"hydra/sweeper=optuna, or a grid such as {override.key_or_group}=log:1e-3:10:9."
        )
    if override.key_or_group == "study":
        raise InputError("A study is a sweep already. Run one study at a time.")
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        if sweep.step == 0:
            raise InputError(f"{override.input_line} has a step of 0. Give another.")
        return max(0, math.ceil(((sweep.stop or 0) - (sweep.start or 0)) / sweep.step))
    if isinstance(sweep, ChoiceSweep):
        return len(sweep.list)
    return len(list(override.sweep_string_iterator()))


def _check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(
            f"This grid has {runs:,} runs, and one sweep takes at most {MOST_RUNS:,}. Thin it "
            "out, or search it with hydra/sweeper=optuna."
        )
