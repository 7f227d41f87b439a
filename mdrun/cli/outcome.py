"""What a command says when it ends."""

from collections.abc import Iterator
from pathlib import Path

from mdrun.cli import exits
from mdrun.cli.columns import aligned
from mdrun.results import findings, grouping, notes, ranking
from mdrun.results.comparison import comparison
from mdrun.results.record import Record
from mdrun.results.text import metric_text, printable, setting
from mdrun.results.verdict import cautions
from mdrun.runner.storage import Storage
from mdrun.support import system

_SHOWN = (
    "bound_proven",
    *("gap", "gap_certified", "bound", "ratio", "gap_tracking", "bound_tracking"),
    *("accuracy", "accuracy_online", "rmse", "wealth", "wealth_net", "wealth_best", "turnover"),
    *("own_loss", "test_accuracy", "test_own_loss", "test_rmse", "test_objective"),
    *("objective", "optimum", "optimum_error", "regret", "regret_running"),
)
_MOST_ROWS, _MOST_REASONS, _MOST_WEIGHTS = 40, 12, 10


def exit_code(storage: Storage) -> int:
    if any(record.violations for record in storage.records):
        return exits.BOUND_EXCEEDED
    has_failed = any(record.status == "failed" for record in storage.records)
    if has_failed or storage.has_failed:
        return exits.FAILED
    return exits.CLAIM_OPEN if any(r.verdict == "open" for r in storage.records) else exits.DONE


def remarks(storage: Storage) -> Iterator[str]:
    """Skipped runs and notes. Only what summary.csv holds may be shortened."""
    records = storage.records
    has_summary = (storage.manifest.folder / "summary.csv").is_file() and not storage.disk_failure
    reasons = [[str(record.message)] for record in records if record.status == "skipped"]
    skipped = notes.counted(reasons, merge=has_summary)
    shown = skipped[:_MOST_REASONS] if has_summary else skipped
    for message, count in shown:
        yield f"Skipped {_runs(count)}: {message}"
    if hidden := sum(count for _, count in skipped[len(shown) :]):
        yield f"Skipped {_runs(hidden)} for other reasons, which summary.csv gives."
    ran = len(records) - len(reasons)
    asides = ([note for note in each.notes if note not in each.stress] for each in records)
    for note, count in notes.counted(asides, merge=has_summary):
        yield f"Note: {note}" if count >= ran else f"Note on {_runs(count)}: {note}"
    yield from _advice(storage)
    if storage.reused:
        yield f"Resumed: {_runs(storage.reused)} had finished before."
    if storage.damaged:
        yield f"Repeated {_runs(storage.damaged)} whose files were damaged or had been changed."
    if not storage.manifest.is_grid and records[0].status == "failed":
        yield f"{records[0].ending}: {records[0].message}"


def remarks_on_storing(storage: Storage, resume_command: str) -> Iterator[str]:
    if storage.tracker and storage.tracker.restored:
        yield f"Restored {_runs(storage.tracker.restored)} that had been deleted in MLflow."
    if storage.has_failed:
        yield f"Not all is stored. Once that is mended, complete it with:\n  {resume_command}"


def _advice(storage: Storage) -> Iterator[str]:
    """A sweep is meant to hold poor runs, so it gets advice only if it has no good one."""
    finished = [record for record in storage.records if record.status == "finished"]
    if not (finished and all(record.advice for record in finished)):
        return
    if len(finished) == 1:
        yield f"Advice: {finished[0].advice}"
        return
    groups = ranking.ranked(ranking.of_sweep(storage.manifest, storage.records))
    groups = [group for group in groups if not group.is_refuted]
    shown = groups[0].runs[0] if groups else finished[0]
    yield f"Advice, as every run has some, for {shown.name}: {shown.advice}"


def interrupted(storage: Storage, resume_command: str) -> str:
    finished = [record for record in storage.records if record.is_complete]
    logged = sum(record.run_id is not None for record in finished)
    if cut := sum(record.is_interrupted for record in storage.records):
        return (
            f"Interrupted. The worst so far is kept for {_runs(cut)}. Search in full with:\n"
            f"  {resume_command}"
        )
    tracked = f", {logged} of them in MLflow too" if storage.tracker else ""
    return (
        f"Interrupted. {_runs(len(finished))} finished, kept in {_near(storage.manifest.folder)}"
        f"{tracked}. Go on with:\n  {resume_command}"
    )


def table(storage: Storage) -> str:
    lines = _sweep_table(storage) if storage.manifest.is_grid else _run_table(storage.records[0])
    return printable("".join(f"{line}\n" for line in lines))


def places(storage: Storage) -> str:
    return printable("\n".join(aligned(list(_places(storage)), left=2)))


def _sweep_table(storage: Storage) -> list[str]:
    counts = ranking.tally(storage.records)
    groups = ranking.of_sweep(storage.manifest, storage.records)
    if not groups:
        return [counts]
    keys = grouping.keys(groups)
    starred = set(ranking.winners(groups)) if len(groups) > 1 else set()
    tuned, columns = ranking.tuned(groups), ranking.columns(groups)
    listed = tuned if len(tuned) <= _MOST_ROWS else ranking.leading(groups, _MOST_ROWS)
    if "steps" not in keys and len({group.mean("steps") for group in listed}) > 1:
        columns.append("steps")  # As tol stops runs early.
    has_seeds, are_proofs = "seed" in storage.manifest.swept, grouping.are_proofs(groups)
    seeds, error = ["seeds"] * has_seeds, ["±"] * has_seeds
    rows = [["", *keys, *seeds, columns[0], *error, *columns[1:], *["verdict"] * are_proofs]]
    for group in listed:
        settings = [setting(key, group.settings.get(key, "")) for key in keys]
        score, *figures = (_figure(group.mean(name)) for name in columns)
        spread = "-" if (se := group.error(columns[0])) is None else f"{se:.2g}"
        figures[:0] = [group.count, score, spread] if has_seeds else [score]
        mark = "!" if group.is_refuted else "*" if group in starred else ""
        rows.append([mark, *settings, *figures, *[group.verdict] * are_proofs])
    lines = aligned(rows, left=1 + len(keys))
    if any(group.is_refuted for group in listed):
        lines.append("! marks a setting that exceeded a bound at some step.")
    if has_seeds:
        lines.append("Figures are means over the seeds, and ± is the standard error.")
    if len(listed) < len(groups):
        tuning = f" Each is at its best {', '.join(groups[0].best_over)}." * (tuned != groups)
        share = f"{len(listed)} of {len(groups)}"
        lines.append(f"These are the best {share}.{tuning} summary.csv has all.")
    said = findings.question(groups), findings.finding(groups), *cautions(groups)
    return [*lines, "", *filter(None, said), counts]


def _run_table(record: Record) -> list[str]:
    found = [*record.stress, ""] if record.stress else []
    if not record.metrics:
        return found
    metrics = record.metrics
    names = [name for name in dict.fromkeys((*_SHOWN, *record.logged)) if name in metrics]
    names += filter(record.has_mean, ranking.MEANS)
    if metrics.get("evaluations") not in (None, metrics["steps"]):
        names += ["steps", "evaluations"]
    rows = [["", name, f"{metrics[name]:.6g}"] for name in names]
    lines = [record.name, *aligned(rows, left=3), ""]
    lines += [] if record.theorem in found else [record.theorem, ""]
    if found:
        return lines + found
    if largest := record.largest_weights[:_MOST_WEIGHTS]:
        weights = [["", printable(name), f"{value:.4g}"] for name, value in largest]
        when = " for the next round" * (record.value_of("mode") == "online")
        lines += [f"Largest weights{when} (solution.csv has all):", *aligned(weights, left=2), ""]
    if compared := comparison(metrics, record.best_column):
        lines += [compared, ""]
    return lines


def _places(storage: Storage) -> Iterator[list[str]]:
    if folder := storage.manifest.folder if storage.manifest.is_grid else storage.records[0].folder:
        yield ["Results:", _near(folder)]
    if storage.report:
        yield ["Report:" if storage.report.suffix == ".html" else "Plot:", _near(storage.report)]
    if (tracker := storage.tracker) and not tracker.failure:
        output = _near(storage.settings.output)
        viewer = "mdrun ui" + (
            "" if output == "outputs" else f" --output {system.command_line([output])}"
        )
        destination = tracker.destination
        yield ["MLflow:", viewer if destination.file else destination.public_uri]


def _figure(value: float | None) -> str:
    return "-" if value is None else metric_text(value)


def _runs(count: int) -> str:
    return f"{count:,} run{'' if count == 1 else 's'}"


def _near(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
