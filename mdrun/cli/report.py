"""`mdrun report`"""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import get_args

from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.errors import InputError
from mdrun.results import folders, lookup, manifest, ranking
from mdrun.results.controls import Across, Controls, Scale
from mdrun.results.manifest import Manifest
from mdrun.support import system


def main(arguments: list[str]) -> int:
    parser = Parser(
        prog="mdrun report",
        description="Rebuild a sweep's report, or draw several sweeps or runs together. "
        "Prints its path.",
    )
    parser.add_argument(
        "sweeps",
        nargs="*",
        metavar="SWEEP",
        help="a sweep's or a run's folder, a sweep's name or its MLflow run id "
        "(default: the latest)",
    )
    parser.add_argument("--to", type=Path, metavar="DIR", help="where to write it")
    parser.add_argument("--y", metavar="NAME", help="draw this curve first (default: the gap)")
    parser.add_argument(
        "--x", choices=get_args(Across), default="step", help="draw it against this"
    )
    parser.add_argument("--scale", choices=get_args(Scale), help="the axes of the curves")
    parser.add_argument("--no-bounds", action="store_true", help="leave the bounds out")
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="rename a series or a panel; may be repeated",
    )
    parser.add_argument(
        "--score", metavar="NAME", help="rank by this metric, or by max:NAME (default: the sweep's)"
    )
    parser.add_argument(
        "--best-over",
        type=lambda keys: re.findall(r"[^\s,\[\]]+", keys),
        action="extend",
        metavar="KEY,…",
        help="compare each setting of the other keys at its own best value of these",
    )
    parser.add_output()
    parsed = parser.read(arguments)
    sources = [lookup.sweep_or_run(each, parsed.output) for each in parsed.sweeps or [None]]
    sweep, records = sources[0]
    if len(sources) > 1:
        swept, records = lookup.together(sources)
        sweep = Manifest(
            sweep.folder, True, system.command_line(["mdrun", "report", *arguments]), swept, ""
        )
    sweep = sweep.ranked_by(parsed.score, parsed.best_over)
    from mdrun.results.report import curves, views
    from mdrun.results.report.page import write_report
    from mdrun.results.report.summary import write_summaries

    controls = Controls(parsed.y, parsed.x, parsed.scale, not parsed.no_bounds)
    if groups := ranking.checked(sweep, records):  # Mistakes show before any file changes.
        names = curves.legend_names(groups, controls)
        controls = replace(controls, labels=dict(_label(each, names) for each in parsed.label))
        controls.check_labels(names)
        views.chosen(groups, controls)
    if parsed.to:
        sweep.folder = parsed.to.expanduser().absolute()
        with folders.writing(sweep.folder):
            sweep.folder.mkdir(parents=True, exist_ok=True)
    elif not sweep.entries:  # It is no sweep that has a folder.
        sweep.folder = manifest.new_folder(parsed.output, "reports")
    write_summaries(sweep, records)
    print(write_report(sweep, records, controls=controls)[-1])
    return exits.DONE


def _label(text: str, names: Collection[str]) -> tuple[str, str]:
    """Both sides may hold an =, as in eta=0.1=η=0.1, so the series' names decide where to cut."""
    if "=" not in text or text in names:
        raise InputError(f"--label {text} needs a new name, as in --label accelerated=FISTA.")
    fitting = (name for name in names if text.startswith(f"{name}="))
    old = max(fitting, key=len, default=text.rpartition("=")[0])
    return old, text[len(old) + 1 :]
