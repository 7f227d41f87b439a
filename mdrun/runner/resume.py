"""What earlier commands have left in an output folder."""

import os
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from mdrun.errors import InputError
from mdrun.results import folders, manifest
from mdrun.results.record import Record


class Earlier:
    def __init__(self, output: Path) -> None:
        self.damaged = 0  # Runs that had finished, and whose files are no longer whole.
        self._sweeps = manifest.newest_first(output)
        self._folders: dict[str, list[tuple[Path, str]]] = {}
        # A sweep that has lost its manifest still has its runs.
        for home in dict.fromkeys([*(s.folder for s in self._sweeps), *output.glob("runs/*")]):
            with suppress(OSError):
                for name in (name for name in os.listdir(home) if name[0].isdigit()):
                    self._folders.setdefault(name.rpartition("-")[2], []).append((home, name))

    def take_finished(self, fingerprint: str) -> Record | None:
        """The newest such run that no other point of this grid has taken."""
        candidates, is_damaged = self._folders.get(fingerprint, []), False
        while candidates:
            record = folders.load_run(Path(*candidates.pop(0)))
            if record and record.is_complete and folders.is_whole(record):
                return record
            is_damaged |= record is None or record.is_complete
        self.damaged += is_damaged
        return None

    def same_grid(self, fingerprint: str) -> tuple[manifest.Manifest, FileLock] | None:
        """The latest sweep over this grid, claimed."""
        same = next((each for each in self._sweeps if each.fingerprint == fingerprint), None)
        if same is None:
            return None
        if (lock := manifest.claim(same.folder)) is None:
            raise InputError(
                f"This sweep is still running, in {same.folder}. Wait for it or stop it, and then "
                "resume."
            )
        for candidates in self._folders.values():  # Its own runs come first.
            candidates.sort(key=lambda place: place[0] != same.folder)
        return same, lock
