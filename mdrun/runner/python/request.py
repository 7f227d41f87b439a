"""What `mdrun.sweep` and the command's process tell each other."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mdrun.errors import MdrunError
from mdrun.runner.config.given import Given


@dataclass
class Request:
    arguments: list[str]  # As on the command line.
    given: dict[str, Given] = field(default_factory=dict)  # By the override that stands for it.
    pickles: dict[str, Any] = field(default_factory=dict)  # For `objects.hold`.
    call: str = ""  # For the sweep's record of how it was started.
    is_for_cell: bool = False  # What the command says goes to a notebook.


@dataclass
class Answer:
    folder: Path | None = None
    error: MdrunError | None = None
    is_interrupted: bool = False
