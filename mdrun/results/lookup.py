"""From what a user names to the results that it means."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mdrun.errors import InputError
from mdrun.results import folders, manifest, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.text import shown
from mdrun.support import system

_HOUSEKEEPING = (
    "output",
    "format",
    "workers",
    "resume",
    "report",
    "tracking",
    "record",
    "study",
    "own_study",
)


def one_run(folder: Path) -> Record:
    """A run's own folder. Of a sweep's or an output folder, the latest sweep's only or best run.

    Of the best setting's seeds it is the first, as the luckiest would flatter the setting.
    """
    if record := folders.load_run(folder):
        return record
    if (sweep := manifest.load(folder) or next(iter(_begun(folder)), None)) is None:
        raise InputError(
            f"{folder} holds no results. Name the folder that a run printed after Results:."
        )
    best = ranking.winners(ranking.checked(sweep, sweep.records()))
    if len(best) != 1:
        raise InputError(
            f"The sweep {sweep.folder} has no single best run. Name one of the folders in it; "
            "summary.csv lists them."
        )
    return best[0].runs[0]


def in_folder(folder: Path) -> tuple[Manifest, list[Record]] | None:
    """A run's or a sweep's own folder. Of an output folder the latest grid, or else run."""
    if record := folders.load_run(folder):
        command = system.command_line(["mdrun", "--config-path", str(folder)])
        return Manifest(folder, False, command, [], ""), [record]
    if (sweep := manifest.load(folder)) is None:
        sweep = min(_begun(folder), key=lambda each: not each.is_grid, default=None)
    return None if sweep is None else (sweep, sweep.records())


def sweep_or_run(wanted: str | None, output: Path) -> tuple[Manifest, list[Record]]:
    """By a folder, a sweep's name or its MLflow run id. None is the latest grid."""
    if found := in_folder(Path(wanted).expanduser().resolve() if wanted else output):
        return found
    if not (known := _begun(output)):
        raise InputError(f"There is no sweep in {output}. Run one, or give --output DIR.")
    for each in known:
        if wanted in (each.id, each.tracking.get("parent")):
            return each, each.records()
    latest = ", ".join(each.id for each in known[:5])
    raise InputError(f"There is no sweep {wanted} in {output}. The latest are {latest}.")


def _begun(output: Path) -> list[Manifest]:
    return [each for each in manifest.newest_first(output) if each.entries]


def together(sources: Sequence[tuple[Manifest, list[Record]]]) -> tuple[list[str], list[Record]]:
    """The runs of several, and the keys that tell them apart. The last resort is `source`."""
    runs = {
        id(r) if r.folder is None else r.folder: (s, r) for s, records in sources for r in records
    }
    values: dict[str, set[str]] = defaultdict(set)
    for _, record in runs.values():
        for key, value in record.params.items():
            values[key].add(shown(value))
    swept = [key for sweep, _ in sources for key in sweep.swept]
    differing = (key for key in values if len(values[key]) > 1)
    keys = [
        k for k in dict.fromkeys([*swept, *differing]) if k.partition(".")[0] not in _HOUSEKEEPING
    ]
    settings = [tuple(shown(r.params.get(key)) for key in keys) for _, r in runs.values()]
    keys += ["source"] * (len(set(settings)) < len(settings))
    return keys, [
        replace(r, params=r.params | {"source": s.id, "study": None}) for s, r in runs.values()
    ]
