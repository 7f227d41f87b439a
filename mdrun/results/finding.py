"""From what a user names to the results that it means."""

from pathlib import Path

from mdrun.errors import InputError
from mdrun.results import folders, manifest, ranking
from mdrun.results.record import Record


def one_run(folder: Path) -> Record:
    """A run's own folder. Of a sweep's or an output folder, the latest sweep's only or best run."""
    if record := folders.load_run(folder):
        return record
    sweeps = (each for each in manifest.newest_first(folder) if each.entries)
    if (sweep := manifest.load(folder) or next(sweeps, None)) is None:
        raise InputError(
            f"{folder} holds no results. Name the folder that a run printed after Results:."
        )
    best = ranking.winners(ranking.over_seeds(sweep.records(), sweep.swept))
    if len(best) != 1 or len(best[0].runs) != 1:
        raise InputError(
            f"The sweep {sweep.folder} has no single best run. Name one of the folders in it; "
            "summary.csv lists them."
        )
    return best[0].runs[0]
