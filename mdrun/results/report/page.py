"""A sweep's report: one HTML file that needs nothing else, and its figures as files."""

import base64
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import jinja2

from mdrun import __version__
from mdrun.results import folders, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.ranking import Group
from mdrun.results.record import Record
from mdrun.results.report import answers, style
from mdrun.results.report.curves import gap_against_time
from mdrun.results.report.finals import STEP_KEYS, gap_against
from mdrun.results.report.heat_map import heat_map
from mdrun.results.report.series import having, is_numeric, varying
from mdrun.results.text import brief, printable

_MOST_ROWS = 500


def write_report(
    sweep: Manifest, records: Sequence[Record], meanwhile: Callable[[], None] = lambda: None
) -> list[Path]:
    """The files written, the page last. `meanwhile` is called between the slow parts."""
    groups = ranking.over_seeds(records, sweep.swept)
    written, figures = [], []
    with style.drawing():
        for picture in filter(None, pictures(groups)):
            encoded = {}
            for kind in ("png", "pdf"):
                meanwhile()
                encoded[kind] = picture.encoded(kind)
                written.append(sweep.folder / f"{picture.name}.{kind}")
                folders.write_file(written[-1], encoded[kind])
            width = round(115 * picture.figure.get_size_inches()[0])
            figures.append((picture, base64.b64encode(encoded["png"]).decode(), width))
    ranked = ranking.ranked(groups)
    columns = ranking.columns(groups)
    if "bound" in columns and any(group.values("bound_observed") for group in groups):
        columns.insert(columns.index("bound"), "bound_observed")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    page = environment.get_template("page.html.j2").render(
        sweep=sweep,
        version=__version__,
        date=time.strftime("%Y-%m-%d %H:%M", time.localtime(sweep.started)),
        verdict=ranking.verdict(groups) if groups else "No run finished.",
        tally=ranking.tally(records),
        figures=figures,
        groups=ranked[:_MOST_ROWS],
        keys=ranking.keys(groups),
        winners=ranking.winners(groups),
        unlisted=max(0, len(ranked) - _MOST_ROWS),
        columns=[*columns, "eta"],
        remarks=filter(None, [ranking.how_the_best_compares(groups), ranking.caution(groups)]),
        unfinished=[record for record in records if record.status != "finished"][:_MOST_ROWS],
        notes=Counter(note for record in records for note in record.notes).most_common(30),
        brief=brief,
    )
    folders.write_file(path := sweep.folder / "report.html", page.encode())
    return [*written, path]


def pictures(groups: Sequence[Group]) -> Iterator[style.Picture | None]:
    """The figures that what was swept calls for, the most telling first."""
    if not groups:
        return
    keys = varying(groups)
    numeric = [key for key in keys if is_numeric(groups, key)]
    steps = [key for key in keys if key in STEP_KEYS][:1]
    sizes = [key for key in numeric if key in ("dim", "steps")]
    if len(numeric) > 1 and having(groups, *numeric[:2]):
        yield heat_map(groups, *numeric[:2])
    of_some = [key for key in numeric if len(having(groups, key)) < len(groups)]
    for key in dict.fromkeys([*([*steps, *sizes] or numeric[:1]), *of_some]):
        yield gap_against(groups, key)
    yield gap_against_time(groups)
    if len(best := ranking.winners(groups)) == 1:
        for picture in answers.pictures(run := best[0].runs[0]):
            yield replace(picture, caption=f"Of the best run, {run.name}. {picture.caption}")
