"""A sweep's report: one HTML file that needs nothing else, and its figures as files."""

import base64
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from mdrun import __version__
from mdrun.results import findings, folders, grouping, ranking
from mdrun.results.controls import Controls
from mdrun.results.grouping import Group
from mdrun.results.manifest import Manifest
from mdrun.results.notes import counted
from mdrun.results.record import Record
from mdrun.results.report import answers, style, views, wording
from mdrun.results.report.curves import chosen_curve, logged_curves, over_the_run
from mdrun.results.report.finals import STEP_KEYS, final_against, ratios, tuned_scores
from mdrun.results.report.heat_map import heat_map
from mdrun.results.report.instance import instance
from mdrun.results.report.paths import paths
from mdrun.results.report.series import having, is_numeric, varying
from mdrun.results.report.views import View
from mdrun.results.report.weights_path import PATH_KEYS, weights_path
from mdrun.results.text import brief, csv_bytes, number_or_shown, printable
from mdrun.results.verdict import cautions
from mdrun.support import system

_DEFAULTS = Controls()
_MOST_ROWS = 500
_SHORTEST_TIMED = 0.005  # Seconds. Below it a figure would show the clock's noise.
_COSTING = ("method", "schedule", "mirror", "mode", "batch_size", "source")  # They change the cost.


def write_report(
    sweep: Manifest,
    records: Sequence[Record],
    meanwhile: Callable[[], None] = lambda: None,
    controls: Controls = _DEFAULTS,
) -> list[Path]:
    """The files written, the page last. `meanwhile` is called between the slow parts."""
    groups = ranking.of_sweep(sweep, records, controls.labels)
    written, figures = [], []
    with style.drawing():
        for picture in pictures(groups, controls):
            encoded = {}
            for kind in ("png", "pdf", "csv"):
                meanwhile()
                encoded[kind] = _as_csv(picture.data) if kind == "csv" else picture.encoded(kind)
                written.append(sweep.folder / f"{picture.name}.{kind}")
                folders.write_file(written[-1], encoded[kind])
            width = round(150 * picture.figure.get_size_inches()[0])
            figures.append((picture, base64.b64encode(encoded["png"]).decode(), width))
    listed = ranking.leading(groups, _MOST_ROWS)
    columns = ranking.columns(groups)
    if "bound" in columns and any(group.values("bound_observed") for group in groups):
        columns.insert(columns.index("bound"), "bound_observed")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    said = findings.finding(groups) if groups else "No run finished."
    headline, *details = filter(None, [findings.question(groups), *said.split("\n")])
    page = environment.get_template("page.html.j2").render(
        sweep=sweep,
        version=__version__,
        date=time.strftime("%Y-%m-%d %H:%M", time.localtime(sweep.started)),
        headline=headline,
        details=details,
        replay=_replay(groups),
        tally=ranking.tally(records),
        figures=figures,
        groups=listed,
        keys=grouping.keys(groups),
        winners=ranking.winners(groups),
        unlisted=len(ranking.tuned(groups)) - len(listed),
        columns=[*columns, "eta"],
        remarks=cautions(groups),
        unfinished=[record for record in records if record.status != "finished"][:_MOST_ROWS],
        notes=counted((record.notes for record in records), merge=True),
        brief=brief,
    )
    folders.write_file(path := sweep.folder / "report.html", page.encode())
    return [*written, path]


def _replay(groups: Sequence[Group]) -> str | None:
    """The command that repeats the run on the worst instance that a search found."""
    folder = ranking.worst_run(groups).folder if grouping.are_searched(groups) else None
    return (
        system.command_line(["mdrun", "--config-path", str(folder.absolute())]) if folder else None
    )


def pictures(groups: Sequence[Group], controls: Controls = _DEFAULTS) -> Iterator[style.Picture]:
    """The figure that the user chose, if any, and then the usual ones."""
    chosen = None
    if controls.y or controls.x != "step":
        yield (chosen := chosen_curve(groups, controls))
    for picture in filter(None, _usual(groups, replace(controls, y=None, x="step"))):
        if chosen is None or picture.name != chosen.name:
            yield picture


def _usual(groups: Sequence[Group], controls: Controls) -> Iterator[style.Picture | None]:
    """The figures that what was swept calls for, the most telling first."""
    if not groups:
        return
    keys = varying(groups)
    numeric = [key for key in keys if is_numeric(groups, key)]
    steps = [key for key in keys if key in STEP_KEYS][:1]
    sizes = [key for key in numeric if key in ("dim", "steps")]
    if grouping.are_searched(groups):  # Each of those has a landscape of its own, so no paths.
        yield instance(ranking.worst_run(groups), "worst_play")
    else:
        yield paths([(wording.name(g.settings, [g]), g.runs[0]) for g in ranking.tuned(groups)])
    score = groups[0].score.metric
    if groups[0].best_over:
        yield tuned_scores(groups)
    if score != grouping.measure(groups):
        for key in [key for key in numeric if key in groups[0].best_over] or numeric[:1]:
            yield final_against(groups, key, with_bounds=False, score=score)
    yield from (weights_path(groups, key) for key in keys if key in PATH_KEYS)
    if not numeric and not ranking.winners(groups):
        yield ratios(groups)
    if len(numeric) > 1 and having(groups, *numeric[:2]):
        yield heat_map(groups, *numeric[:2])
    of_some = [key for key in numeric if len(having(groups, key)) < len(groups)]
    tuning = [key for key in numeric if key in groups[0].best_over and key not in STEP_KEYS]
    for key in dict.fromkeys([*([*steps, *sizes] or numeric[:1]), *of_some, *tuning]):
        yield final_against(groups, key, controls.bounds)
    yield over_the_run(groups, main := views.chosen(groups, controls))
    if any(key.partition(".")[0] in _COSTING for key in keys):
        if any(group.mean("evaluations") not in (None, group.mean("steps")) for group in groups):
            yield over_the_run(groups, main.against("evaluations"))
        if all(group.values("passes") for group in groups) and any(
            group.mean("passes") != group.mean("evaluations") for group in groups
        ):
            yield over_the_run(groups, main.against("passes"))
        if any(map(_is_timed, groups)):
            yield over_the_run(groups, main.against("seconds"))
    if main.least and grouping.measure(groups) == "gap_certified":
        yield over_the_run(groups, views.chosen(groups, replace(controls, y="gap_certified")))
    regret = View("regret", controls, rather="regret_running")
    for view in (regret, View("gap_tracking", controls), View("gap_certified_last", controls)):
        if having_it := [group for group in groups if group.values(view.drawn(group))]:
            yield over_the_run(having_it, view)
    yield from logged_curves(groups, controls)
    if len(best := ranking.winners(groups)) == 1:
        for picture in answers.pictures(run := best[0].runs[0]):
            yield replace(picture, caption=f"Of the best run, {run.name}. {picture.caption}")


def _is_timed(group: Group) -> bool:
    """Whether every seed's run took long enough for its time to mean something."""
    return (group.mean("seconds") or 0) > _SHORTEST_TIMED and all(
        views.steady_seconds(run) > _SHORTEST_TIMED for run in group.runs
    )


def _as_csv(data: Sequence[dict[str, Any]]) -> bytes:
    header = list(dict.fromkeys(name for row in data for name in row))
    rows = (
        [None if row.get(name) is None else number_or_shown(row[name]) for name in header]
        for row in data
    )
    return csv_bytes(header, rows)
