"""One run's config as plain data, which is all that a sweep needs to know of a command."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mdrun.runner.config.shipped import shipped_choice


@dataclass(frozen=True)
class Choices:
    names: Mapping[str, str | None]  # By group.
    own: Mapping[str, str]  # The groups whose choice is a user's file, and the folder that has it.

    def notes(self) -> list[str]:
        return [
            f"{group}={self.names[group]} is your own, from {folder}, and not mdrun's choice of "
            "that name. Rename your file to use both."
            for group, folder in self.own.items()
            if shipped_choice(group, str(self.names[group])) is not None
        ]


@dataclass(frozen=True)
class Composed:
    config: dict[str, Any]  # Resolved, and without Hydra's own part.
    choices: Choices
    overridden: frozenset[str]
    further: tuple[str, ...]  # Keys such as mirror.p, which the choice's file does not list.
    notes: tuple[str, ...] = ()
