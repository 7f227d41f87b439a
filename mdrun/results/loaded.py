"""Stored results as Python objects."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mdrun.errors import InputError
from mdrun.results import grouping, lookup, ranking
from mdrun.results.controls import Across, Controls, Scale
from mdrun.results.manifest import Manifest, newest_first
from mdrun.results.record import Record
from mdrun.results.report import views
from mdrun.results.report.summary import metric_titles
from mdrun.results.text import with_distinct_names
from mdrun.results.verdict import verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class SweepResult:
    """The runs of one sweep, as `mdrun.sweep` and `mdrun.load` return them."""

    def __init__(self, sweep: Manifest, records: Sequence[Record]) -> None:
        self.folder: Path = sweep.folder
        self._sweep, self._records = sweep, list(records)

    def __repr__(self) -> str:
        groups = ranking.of_sweep(self._sweep, self._records)
        said = [verdict(groups)] if groups else []
        return "\n  ".join([f"Results in {self.folder}", ranking.tally(self._records), *said])

    @cached_property
    def table(self) -> "DataFrame":
        """A row for each run: its status, the swept keys, the metrics, and any message or notes."""
        import pandas

        titles = metric_titles(self._sweep, self._records)
        return pandas.DataFrame(
            with_distinct_names(
                [
                    ("status", run.status),
                    *self._settings(run),
                    *((title, run.metrics.get(name, math.nan)) for name, title in titles.items()),
                    ("message", run.message),
                    ("notes", " ".join(run.notes)),
                    ("folder", run.folder and str(run.folder)),
                ]
            )
            for run in self._records
        )

    @cached_property
    def curves(self) -> "DataFrame":
        """A row for each run and checkpoint: the swept keys, `step` and the curves."""
        import pandas

        swept, rows = self._sweep.swept, []
        for run in self._records:
            history = views.history(run)
            names = [ranking.heading(name, swept) for name in history]
            settings = dict(self._settings(run))
            points = zip(*history.values(), strict=True)
            rows += [settings | dict(zip(names, point, strict=True)) for point in points]
        frame = pandas.DataFrame(rows, columns=None if rows else [*swept, "step"])
        return frame.astype({"step": int})

    def summary(
        self, score: str | None = None, best_over: str | Sequence[str] | None = None
    ) -> "DataFrame":
        """A row for each setting, the best first. Of several problems, each has its rows in turn.

        `score` names the metric that ranks them, as NAME or max:NAME. `best_over` names keys: each
        setting of the others is then listed at its own best value of these, and `at_edge` says
        whether that is at the grid's end. Both default to what the sweep was given.

        The columns are the swept keys but `seed`, the number of `runs` in the means, the number
        that `failed`, each metric's mean, and its standard error as NAME_se.
        """
        import pandas

        sweep = self._sweep.ranked_by(score, best_over)
        groups = ranking.ranked(ranking.tuned(ranking.checked(sweep, self._records)))
        groups += ranking.never_finished(self._records, sweep.swept, sweep.best_over or ())
        titles = metric_titles(sweep, self._records)

        def cells(group: grouping.Group) -> Iterator[tuple[str, object]]:
            yield from ((key, group.settings.get(key)) for key in sweep.swept if key != "seed")
            refuted = sum(bool(run.violations) for run in group.runs)
            yield from (("runs", len(group.runs)), ("failed", group.failed + refuted))
            if sweep.best_over:
                yield "at_edge", bool(group.at_edge)
            for name, title in titles.items():
                pair = (title, group.mean(name)), (f"{title}_se", group.error(name))
                yield from ((key, math.nan if value is None else value) for key, value in pair)

        return pandas.DataFrame(with_distinct_names(cells(group)) for group in groups)

    def plot(
        self,
        y: str | None = None,
        x: Across = "step",
        *,
        scale: Scale | None = None,
        bounds: bool = True,
        labels: Mapping[str, str] | None = None,
    ) -> "Axes":
        """Draw the curve `y`, by default the gap, on a new pyplot figure in the report's style.

        `labels` maps names in the legend to new ones. Of several panels, the first is returned.
        """
        from mdrun.results.report import style
        from mdrun.results.report.curves import chosen_curve, legend_names

        controls = Controls(y, x, scale, bounds, {} if labels is None else labels)
        if groups := ranking.of_sweep(self._sweep, self._records):
            controls.check_labels(legend_names(groups, controls))
        groups = ranking.of_sweep(self._sweep, self._records, controls.labels)
        with style.on_screen() as figure:
            return chosen_curve(groups, controls, figure).figure.axes[0]

    def _settings(self, run: Record) -> list[tuple[str, object]]:
        return [(key, run.params.get(key)) for key in self._sweep.swept]


def load(folder: str | os.PathLike[str] = "outputs") -> SweepResult:
    """The latest sweep of an output folder, or the results in a sweep's or a run's folder."""
    remedy = "Name an output folder, or the folder that a run or a sweep printed after Results:."
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"load takes a folder's path, not a {type(folder).__name__}. {remedy}")
    path = Path(folder).expanduser().resolve()
    if (found := lookup.in_folder(path)) is None:
        fault = "holds no results" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. {remedy}")
    if any(
        s.is_grid and not s.entries and s.started > found[0].started for s in newest_first(path)
    ):
        raise InputError(
            f"The latest sweep in {path} has no runs, as it was stopped early or is just "
            f"starting. For the one before it, use mdrun.load({str(found[0].folder)!r})."
        )
    return SweepResult(*found)
