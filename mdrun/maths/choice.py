"""What problems, sets, mirror maps, schedules and methods have in common."""

import re
import sys
from abc import ABC
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

from mdrun.errors import InputError, MismatchError
from mdrun.maths import users_code

Value = TypeVar("Value")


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

    def __setattr__(self, name: str, value: Any) -> None:
        """Refuse `problem.lasso = 0.2` and its like, which nothing would ever read."""
        is_from_outside = not sys._getframe(1).f_globals.get("__name__", "").startswith("mdrun.")
        if is_from_outside and _is_read_once(type(self), name) and not hasattr(self, name):
            raise InputError(
                f"Setting {name} on a {type(self).__name__} that is already made has no effect. "
                f"Make a new one: {type(self).__name__}(…, {name}={str(value)[:40]})."
            )
        super().__setattr__(name, value)


def _is_read_once(kind: type, name: str) -> bool:
    """Whether only a constructor of ours takes this name. A user's methods may read any name."""
    ours = [each for each in kind.__mro__[:-1] if users_code.is_ours(each)]
    theirs = [each for each in kind.__mro__[:-1] if each not in (*ours, ABC)]
    if any(hasattr(member, "__get__") for each in theirs for member in vars(each).values()):
        return False
    made_by = (each.__init__ for each in ours if "__init__" in vars(each))  # type: ignore[misc]
    return any(name in users_code.signature_of(each).parameters for each in made_by)


class overridable(Generic[Value]):
    """Like `property`, but it gives way to an attribute of the same name that a user sets."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        return self if instance is None else self._read(instance)  # type: ignore[return-value]
