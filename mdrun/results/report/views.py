"""Which curve a figure shows, and its numbers for a group of runs."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mdrun.results import folders, grouping
from mdrun.results.controls import Controls
from mdrun.results.grouping import Group
from mdrun.results.record import Record
from mdrun.results.report.wording import metric_title
from mdrun.results.text import from_cell
from mdrun.support.arrays import Matrix

ABOVE_LEAST = "above_least"  # Stands in for the gap where no optimum is known.
_REGRETS = ("regret", "regret_running")
_BOUND_OF = dict.fromkeys(("gap", "gap_certified", *_REGRETS), "bound") | {
    "gap_tracking": "bound_tracking"
}
_TITLES = dict.fromkeys(_REGRETS, "cumulative regret") | {
    ABOVE_LEAST: "objective − least in the sweep"
}


@dataclass(frozen=True)
class View:
    metric: str
    controls: Controls = field(default_factory=Controls)
    is_logged: bool = False  # A curve of the user's own, which has no bound and may have holes.
    rather: str | None = None  # A curve that takes the metric's place, for the runs that have it.
    least: Mapping[tuple[str, Any], float] | None = None  # For each problem and seed.

    def against(self, x: Any) -> "View":
        return replace(self, controls=replace(self.controls, x=x))

    def drawn(self, group: Group) -> str:
        has_it = all(self.rather in run.metrics for run in group.runs)
        return self.rather if self.rather and has_it else self.metric

    @property
    def is_regret(self) -> bool:
        return self.metric in _REGRETS and not self.is_logged

    @property
    def is_gap(self) -> bool:
        return self.metric.startswith(("gap", ABOVE_LEAST)) and not self.is_logged

    @property
    def scale(self) -> str:
        return self.controls.scale or ("linear" if self.is_regret else "loglog")

    @property
    def title(self) -> str:
        return (
            self.metric if self.is_logged else _TITLES.get(self.metric, metric_title(self.metric))
        )

    @property
    def bound(self) -> str | None:
        """The curve that bounds this one, if it is to be drawn."""
        return _BOUND_OF.get(self.metric) if self.controls.bounds and not self.is_logged else None

    def curves(self, group: Group) -> dict[str, Any]:
        """Means over the runs: `x`, `y` and its bound, with the middle 80% as a band."""
        histories = [self._history(group, run) for run in group.runs]
        shared, across = set.intersection(*map(set, histories)), self.controls.across
        if not {metric := self.drawn(group), across} <= shared:
            return {}
        steps = sorted(set.intersection(*(set(history["step"]) for history in histories)))

        def rows(name: str) -> Any:
            table = np.array([np.compress(np.isin(h["step"], steps), h[name]) for h in histories])
            return np.where(np.isfinite(table), table, np.nan)

        found = {"x": rows(across).mean(axis=0), "y": rows(metric).mean(axis=0)}
        if np.isnan(found["y"]).all():
            return {}
        if len(histories) > 1:
            found["low"], found["high"] = np.quantile(rows(metric), [0.1, 0.9], axis=0)
        source = "objective" if self.least else self.metric
        if metric != source and source in shared:  # The figure's table keeps both.
            found[source] = rows(source).mean(axis=0)
        if self.bound in shared:
            factor = np.array(steps) if self.is_regret else 1
            found["bound"] = rows(self.bound).mean(axis=0) * factor
        return found

    def _history(self, group: Group, run: Record) -> dict[str, Any]:
        found: dict[str, Any] = history(run)
        if self.least and (key := _instance(group, run)) in self.least and "objective" in found:
            found[ABOVE_LEAST] = np.array(found["objective"]) - self.least[key]
        return found


def history(run: Record) -> dict[str, list[float]]:
    return folders.load_history(run.folder) if run.folder else {}


def numbers_in(file: Path) -> tuple[list[str], Matrix]:
    """The header and the rows of one of a run's tables."""
    with file.open(newline="", encoding="utf-8") as lines:
        header, *rows = csv.reader(lines)
    return list(map(from_cell, header)), np.array(rows, dtype=float)


def chosen(groups: Sequence[Group], controls: Controls) -> View:
    """The curve that the user asked for. By default the gap, or the best stand-in for it."""
    y, runs = controls.y, [run for group in groups for run in group.runs]
    main = (
        "gap" if grouping.are_proofs(groups) else grouping.measure(groups)
    )  # A proof is no curve.
    lacks_optimum = main != "gap" and all(
        run.value_of("mode") != "online" and not group.is_saddle
        for group in groups
        for run in group.runs
    )
    has_rivals = len({group.problem for group in groups}) < len(groups)
    stands_in = lacks_optimum and (y == "gap" or (y is None and has_rivals))
    if y or controls.x != "step":
        recorded = dict.fromkeys(name for run in runs for name in history(run))
        controls.check_curves(recorded | ({"gap": None} if lacks_optimum else {}))
    if stands_in:
        return View(ABOVE_LEAST, controls, least=_least_values(groups))
    is_logged = any(y in run.logged for run in runs)
    return View(y or main, controls, is_logged)


def _least_values(groups: Sequence[Group]) -> dict[tuple[str, Any], float]:
    least: dict[tuple[str, Any], float] = {}
    for group in groups:
        for run in group.runs:
            if values := [each for each in history(run).get("objective", []) if np.isfinite(each)]:
                key = _instance(group, run)
                least[key] = min(least.get(key, np.inf), *values)
    return least


def _instance(group: Group, run: Record) -> tuple[str, Any]:
    """The seed may draw the problem's data, so values under different seeds do not compare."""
    return group.problem, run.value_of("seed")


def steady_seconds(run: Record) -> float:
    """The run's time if its longest stretch between checkpoints had gone at the others' pace.

    A pause of the process falls into one stretch, and so does not count.
    """
    curves, seconds = history(run), run.metrics.get("seconds", 0.0)
    if len(curves.get("elapsed", [])) < 2:
        return seconds
    times, steps = (np.diff(curves[name], prepend=0) for name in ("elapsed", "step"))
    others = np.arange(times.size) != times.argmax()
    return min(seconds, float(times[others].sum() / steps[others].sum() * steps.sum()))
