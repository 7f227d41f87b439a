"""What earlier commands have left in an output folder."""

from pathlib import Path

from filelock import FileLock

from mdrun.errors import InputError
from mdrun.results import folders, manifest
from mdrun.results.record import Record


class Earlier:
    def __init__(self, output: Path) -> None:
        self._sweeps = manifest.newest_first(output)
        self._folders: dict[str, list[Path]] = {}
        for each in self._sweeps:
            for folder in each.folder.glob("[0-9]*"):
                self._folders.setdefault(folder.name.rpartition("-")[2], []).append(folder)

    def take_finished(self, fingerprint: str) -> Record | None:
        """The newest such run that no other point of this grid has taken."""
        candidates = self._folders.get(fingerprint, [])
        while candidates:
            record = folders.load_run(candidates.pop(0))
            if record and record.status == "finished":
                return record
        return None

    def same_grid(self, fingerprint: str) -> tuple[manifest.Manifest, FileLock] | None:
        """The latest sweep over this grid, claimed."""
        for each in self._sweeps:
            if each.fingerprint == fingerprint:
                if lock := manifest.claim(each.folder):
                    return each, lock
                raise InputError(
                    f"This sweep is still running, in {each.folder}. Wait for it or stop it, "
                    "and then resume."
                )
        return None

    def abandoned(self) -> list[str]:
        """The ids of the sweeps whose commands have ended, in whatever way."""
        found = []
        for each in self._sweeps:
            if lock := manifest.claim(each.folder):
                lock.release()
                found.append(each.id)
        return found
