"""The folder of one sweep, `OUTPUT/runs/ID`, and the manifest that lists its runs."""

import secrets
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mdrun.results import folders
from mdrun.results.record import Record
from mdrun.support import locks

MANIFEST = "sweep.json"


@dataclass
class Manifest:
    """A single run is kept like a sweep of one, with `is_grid` false."""

    folder: Path
    is_grid: bool
    command: str
    swept: list[str]
    fingerprint: str  # Of the whole grid, by which `resume` finds the sweep again.
    started: float = field(default_factory=time.time)
    # In grid order: {"folder": a path from the runs folder}, or a skipped run's fields.
    entries: list[dict[str, Any]] = field(default_factory=list)
    tracking: dict[str, str] = field(default_factory=dict)  # Where MLflow has it.
    score: str | None = None  # What ranks its settings. None is the default.
    best_over: list[str] | None = None

    @property
    def id(self) -> str:
        return self.folder.name

    def ranked_by(self, score: str | None, best_over: Any) -> "Manifest":
        """A copy with this score, and this key or list of keys. None keeps what it has."""
        keys = listed(self.best_over if best_over is None else best_over)
        return replace(self, score=self.score if score is None else score, best_over=keys or None)

    def save(self) -> None:
        # Without the unset ones, an earlier release can go on sharing the output folder.
        fields = {k: v for k, v in vars(self).items() if k != "folder" and v is not None}
        folders.write_file(self.folder / MANIFEST, folders.versioned(fields))

    def records(self) -> list[Record]:
        return [self._record(entry) for entry in self.entries]

    def _record(self, entry: dict[str, Any]) -> Record:
        if "folder" not in entry:
            return Record("skipped", **entry)
        folder = self.folder.parent / entry["folder"]
        if (own := self.folder / folder.name).is_dir() and not folder.is_dir():
            folder = own  # The sweep's folder has been renamed.
        unfinished = Record("failed", folder.name, {}, "It has no result. Use resume=true.")
        return folders.load_run(folder) or unfinished


def listed(keys: Any) -> list[str]:
    """None, one key or several, as a list."""
    return list(keys) if isinstance(keys, list | tuple) else [] if keys is None else [keys]


def new_folder(output: Path, kind: str = "runs") -> Path:
    folder = output / kind / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
    with folders.writing(folder):
        folder.mkdir(parents=True)
    return folder


def claim(folder: Path) -> FileLock | None:
    """The lock that a sweep's command holds while it lives, or None if another one has it."""
    with folders.writing(folder):
        try:
            return locks.acquired(folder / ".lock", waits=False)
        except Timeout:
            return None


def is_abandoned(folder: Path) -> bool:
    """Whether this is a sweep whose command has ended, in whatever way. Only a lock can tell."""
    lock = claim(folder) if (folder / MANIFEST).is_file() else None
    if was_free := lock is not None and lock.is_locked:
        lock.release()
    return was_free


def load(folder: Path) -> Manifest | None:
    fields = folders.read_versioned(folder / MANIFEST)
    return None if fields is None else Manifest(folder, **fields)


def newest_first(output: Path) -> list[Manifest]:
    manifests = (output / "runs").glob(f"*/{MANIFEST}")
    sweeps = (load(manifest.parent) for manifest in manifests)
    return sorted(filter(None, sweeps), key=lambda sweep: -sweep.started)
