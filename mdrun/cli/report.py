"""`mdrun report`"""

from pathlib import Path

from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.errors import InputError
from mdrun.results import manifest


def main(arguments: list[str]) -> int:
    parser = Parser(prog="mdrun report", description="Rebuild a sweep's report; print its path.")
    parser.add_argument(
        "sweep", nargs="?", help="its folder, its name or its MLflow run id (default: the latest)"
    )
    parser.add_output()
    parsed = parser.read(arguments)
    chosen = _find(parsed.sweep, parsed.output)
    from mdrun.results.report.page import write_report
    from mdrun.results.report.summary import write_summary

    records = chosen.records()
    write_summary(chosen, records)
    print(write_report(chosen, records)[-1])
    return exits.DONE


def _find(wanted: str | None, output: Path) -> manifest.Manifest:
    if wanted and (found := manifest.load(Path(wanted).expanduser().absolute())):
        return found
    known = [each for each in manifest.newest_first(output) if each.entries]
    if not known:
        raise InputError(f"There is no sweep in {output}. Run one, or give --output DIR.")
    if wanted is None:
        return next((each for each in known if each.is_grid), known[0])
    for each in known:
        if wanted in (each.id, each.tracking.get("parent")):
            return each
    latest = ", ".join(each.id for each in known[:5])
    raise InputError(f"There is no sweep {wanted} in {output}. The latest are {latest}.")
