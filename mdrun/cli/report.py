"""`mdrun report`"""

from pathlib import Path

from mdrun import system
from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.results import folders, lookup, manifest
from mdrun.results.manifest import Manifest


def main(arguments: list[str]) -> int:
    about = "Rebuild a sweep's report, or draw several sweeps or runs together. Prints its path."
    parser = Parser(prog="mdrun report", description=about)
    what = "a sweep's or a run's folder, a sweep's name or its MLflow run id (default: the latest)"
    parser.add_argument("sweeps", nargs="*", metavar="SWEEP", help=what)
    parser.add_argument("--to", type=Path, metavar="DIR", help="where to write it")
    parser.add_output()
    parsed = parser.read(arguments)
    sources = [lookup.sweep_or_run(each, parsed.output) for each in parsed.sweeps or [None]]
    sweep, records = sources[0]
    if len(sources) > 1:
        swept, records = lookup.together(sources)
        sweep = Manifest(
            sweep.folder, True, system.command_line(["mdrun", "report", *arguments]), swept, ""
        )
    if parsed.to:
        sweep.folder = parsed.to.expanduser().absolute()
        with folders.writing(sweep.folder):
            sweep.folder.mkdir(parents=True, exist_ok=True)
    elif not sweep.entries:  # It is no sweep that has a folder.
        sweep.folder = manifest.new_folder(parsed.output, "reports")
    from mdrun.results.report.page import write_report
    from mdrun.results.report.summary import write_summaries

    write_summaries(sweep, records)
    print(write_report(sweep, records)[-1])
    return exits.DONE
