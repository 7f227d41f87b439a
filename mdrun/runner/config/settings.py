"""The keys that say how a command runs and where it writes. They change no figure."""

import errno
import stat
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mdrun.errors import InputError
from mdrun.support import checks
from mdrun.support.machine import cores

KEYS = ("output", "format", "workers", "resume", "report", "tracking", "python_path")


@dataclass(frozen=True)
class SweepSettings:
    output: Path
    format: str
    workers: int
    resume: bool
    report: bool
    tracking_enabled: bool
    tracking_uri: str | None = field(repr=False)
    tracking_experiment: str | None
    python_path: list[str]  # Where a saved run found the user's modules.

    @staticmethod
    def of(config: dict[str, Any]) -> "SweepSettings":
        tracking, workers = config.get("tracking", {}), config.get("workers", "auto")
        if not isinstance(tracking, dict):
            raise InputError("tracking has keys of its own. Write tracking.enabled=false.")
        output = Path(_text("output", config.get("output", "outputs")) or "outputs")
        # Unlike exists() from Python 3.14, stat() raises for a name that is too long.
        try:
            if not stat.S_ISDIR(output.stat().st_mode):
                raise InputError(f"output={output} is a file. Name a folder.")
        except OSError as error:  # Any other is reported when the folder is made.
            if error.errno == errno.ENAMETOOLONG:
                raise
        folders = config.get("python_path") or []
        if not isinstance(folders, list):
            raise InputError(f"python_path must be a list of folders, not {folders!r}.")
        return SweepSettings(
            python_path=[str(folder) for folder in folders],
            output=output.expanduser().absolute(),
            format=checks.one_of("format", config.get("format", "table"), ("table", "json")),
            workers=cores() if workers == "auto" else checks.whole("workers", workers, most=4096),
            resume=checks.flag("resume", config.get("resume", False)),
            report=checks.flag("report", config.get("report", True)),
            tracking_enabled=checks.flag("tracking.enabled", tracking.get("enabled", True)),
            tracking_uri=_text("tracking.uri", tracking.get("uri")),
            tracking_experiment=_text("tracking.experiment", tracking.get("experiment")),
        )


def _text(key: str, value: Any) -> str | None:
    if isinstance(value, bool | list | dict):
        raise InputError(f"{key} must be a name, not {value!r}.")
    return None if value is None else str(value)
