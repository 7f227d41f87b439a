"""What problems, sets, mirror maps, schedules and methods have in common."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from mdrun.errors import MismatchError


@dataclass(frozen=True)
class Loaded:
    """A key that a config gives as the name of a file, and the constructor takes as its content."""

    kind: Literal["code", "matrix"]
    words: tuple[str, ...] = ()  # Values that name no file, and go to the constructor as they are.
    arguments: int = 1  # Those that mdrun gives to such a function. Any others are keys.


@dataclass(frozen=True)
class Need:
    """What a part asks of a plan. The manual's table of what fits is made from these."""

    what: str
    is_met: Callable[[Any], object]
    remedy: str = ""


def require(who: str, needs: Iterable[Need], plan: Any) -> None:
    if unmet := [need for need in needs if not need.is_met(plan)]:
        remedy = next((f" {need.remedy}" for need in unmet if need.remedy), "")
        raise MismatchError(f"{who} needs {', and '.join(need.what for need in unmet)}.{remedy}")


class _ClassName:
    """Unlike a property, this lets a user's class set a `name` of its own."""

    def __get__(self, instance: object, owner: type) -> str:
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", owner.__name__).lower()


class Choice:
    """One choice of a config group. Messages call it `name`, as its config file does."""

    name: str = _ClassName()  # type: ignore[assignment]
    loaded: ClassVar[Mapping[str, Loaded]] = {}
