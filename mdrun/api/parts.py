"""What a call from Python may give as a part: an object, a class, a name or a plain function."""

from functools import cache
from typing import Any

import mdrun
from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.problem import Problem
from mdrun.maths.penalties.base import Penalty
from mdrun.maths.penalties.none import NoPenalty
from mdrun.maths.problems.custom import Custom
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.schedules.custom import CustomSchedule
from mdrun.maths.steps.base import Method
from mdrun.support import checks
from mdrun.support.conf_files import CONF, named_in, read_choice

# A choice may bring defaults for the groups after its own.
KINDS: dict[str, type] = {
    "method": Method,
    "problem": Problem,
    "mirror": MirrorMap,
    "constraint": Constraint,
    "schedule": Schedule,
    "penalty": Penalty,
}
_OF_FUNCTIONS = {"problem": Custom, "schedule": CustomSchedule}
_OWN_CLASSES = {"method": "a subclass of mdrun.Method, whose iterate(self, run) yields the points"}


def as_objects(**given: Any) -> dict[str, Any]:
    """A part that is None is the one that the command would take."""
    parts: dict[str, Any] = {}
    brought: dict[str, str] = {}
    for group in filter(given.__contains__, KINDS):
        part = (
            (_defaults() | brought).get(group, NoPenalty) if given[group] is None else given[group]
        )
        if isinstance(part, str):
            kind, brings = _choice(group, part)
            part, brought = kind, brings | brought
        parts[group] = _object(group, part)
    return parts


@cache
def _defaults() -> dict[str, str]:
    return named_in(CONF / "config.yaml")


@cache
def _choice(group: str, name: str) -> tuple[type, dict[str, str]]:
    names = sorted(path.stem for path in (CONF / group).glob("*.yaml"))
    names = [each for each in names if not each.startswith("custom")]
    node = read_choice(path := CONF / group / f"{checks.one_of(group, name, names)}.yaml")
    return getattr(mdrun, node.get(group, node)["_target_"].removeprefix("mdrun.")), named_in(path)


def _object(group: str, part: Any) -> Any:
    kind = KINDS[group]
    if isinstance(part, type) and issubclass(part, kind):
        return users_code.construct(group, part, {})
    if isinstance(part, kind):
        return part
    owner = part if isinstance(part, type) else type(part)
    for other in (name for name, each in KINDS.items() if issubclass(owner, each)):
        raise InputError(f"{owner.__name__} was given as the {group}. Pass it as {other}=.")
    if callable(part) and not isinstance(part, type) and group in _OF_FUNCTIONS:
        return _OF_FUNCTIONS[group](part)
    raise InputError(
        f"The {group} cannot be {str(part)[:60]}. Give a name such as {_defaults()[group]!r}, or "
        f"an instance of {_OWN_CLASSES.get(group, f'mdrun.{kind.__name__}')}."
    )
