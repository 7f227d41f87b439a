"""summary.csv, with a row for each run of a sweep, and summary.tex, with one for each setting."""

from collections.abc import Sequence
from pathlib import Path

from mdrun.results import folders, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.report import latex
from mdrun.results.text import csv_bytes, number_or_shown


def write_summaries(sweep: Manifest, records: Sequence[Record]) -> list[Path]:
    paths = [write_summary(sweep, records)]
    if groups := ranking.of_sweep(sweep, records):
        paths.append(sweep.folder / "summary.tex")
        folders.write_file(paths[-1], latex.table(groups).encode(errors="backslashreplace"))
    return paths


def metric_titles(sweep: Manifest, records: Sequence[Record]) -> dict[str, str]:
    """The heading of each metric's column, the main ones first."""
    found = dict.fromkeys(name for record in records for name in record.metrics)
    metrics = sorted(found, key=lambda name: name not in ("gap", "gap_certified", "bound", "ratio"))
    return {name: ranking.heading(name, sweep.swept) for name in metrics}


def write_summary(sweep: Manifest, records: Sequence[Record]) -> Path:
    metrics, has_proofs = metric_titles(sweep, records), any(each.verdict for each in records)
    rows = (
        [
            *(number_or_shown(record.params.get(key, "")) for key in sweep.swept),
            record.status,
            *[record.verdict] * has_proofs,
            *(record.metrics.get(name) for name in metrics),
            record.message,
            " ".join(record.notes),
            record.folder and f"{record.folder.parent.name}/{record.folder.name}",
        ]
        for record in records
    )
    header = [
        *sweep.swept,
        "status",
        *["verdict"] * has_proofs,
        *metrics.values(),
        "message",
        "notes",
        "folder",
    ]
    path = sweep.folder / "summary.csv"
    folders.write_file(path, csv_bytes(header, rows))
    return path
