"""What problems, sets, mirror maps, schedules and methods have in common."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal


@dataclass(frozen=True)
class Loaded:
    """A key that a config gives as the name of a file, and the constructor takes as its content."""

    kind: Literal["code", "matrix"]
    words: tuple[str, ...] = ()  # Values that name no file, and go to the constructor as they are.


class _ClassName:
    """Unlike a property, this lets a user's class set a `name` of its own."""

    def __get__(self, instance: object, owner: type) -> str:
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", owner.__name__).lower()


class Choice:
    """One choice of a config group. Messages call it `name`, as its config file does."""

    name: str = _ClassName()  # type: ignore[assignment]
    loaded: ClassVar[Mapping[str, Loaded]] = {}
