"""Curves over a run, with their bounds dashed: against steps, evaluations or seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mdrun.results import folders, ranking
from mdrun.results.ranking import Group
from mdrun.results.report import style
from mdrun.results.report.series import distinct, having, is_numeric, split, varying
from mdrun.results.text import shown, with_distinct_names

_MOST_PANELS, _MOST_FAINT = 9, 120
_FAR = 1000  # A bound of so many times the curves' height.
_ANOTHER_PROBLEM = ("problem", "problem.data", "problem.adversary", "worst_case")
_ACROSS = {"step": "t", "evaluations": "evaluations", "elapsed": "seconds"}


@dataclass(frozen=True)
class View:
    metric: str
    across: str = "step"
    is_logged: bool = False  # A curve of the user's own, which has no bound and may have holes.
    rather: str | None = None  # A curve that takes the metric's place, for the runs that have it.

    def drawn(self, group: Group) -> str:
        has_it = all(self.rather in run.metrics for run in group.runs)
        return self.rather if self.rather and has_it else self.metric

    @property
    def is_linear(self) -> bool:
        return self.metric == "regret"

    def curves(self, group: Group) -> dict[str, Any]:
        """Means over the runs: `x`, `y` and its bound, with the middle 80% as a band."""
        histories = [folders.load_history(run.folder) if run.folder else {} for run in group.runs]
        shared = set.intersection(*map(set, histories))
        if not {metric := self.drawn(group), self.across} <= shared:
            return {}
        steps = sorted(set.intersection(*(set(history["step"]) for history in histories)))

        def rows(name: str) -> Any:
            table = np.array([np.compress(np.isin(h["step"], steps), h[name]) for h in histories])
            return np.where(np.isfinite(table), table, np.nan)

        found = {"x": rows(self.across).mean(axis=0), "y": rows(metric).mean(axis=0)}
        if np.isnan(found["y"]).all():
            return {}
        if len(histories) > 1:
            found["low"], found["high"] = np.quantile(rows(metric), [0.1, 0.9], axis=0)
        if metric != self.metric and self.metric in shared:  # The figure's table keeps both.
            found[self.metric] = rows(self.metric).mean(axis=0)
        bound = {
            "objective": None,
            "gap_certified_last": None,
            "gap_tracking": "bound_tracking",
        }.get(self.metric, "bound")
        if bound in shared and not self.is_logged:
            found["bound"] = rows(bound).mean(axis=0) * (np.array(steps) if self.is_linear else 1)
        return found


def over_the_run(groups: Sequence[Group], view: View) -> style.Picture | None:
    metric, keys = view.metric, varying(groups)
    facet = _facet(groups, keys)
    titles = [shown(value) for value in distinct(groups, facet)] if facet else [""]
    figure, axes = style.panels(len(titles), share=not view.is_linear)
    series = split(groups, [key for key in keys if key != facet])
    faint = [group for each in series if each.look is None for group in each.groups]
    handles, heights, places, data, has_rounding = [], [], [], [], False
    for index, each in enumerate(each for each in series if each.look):
        assert each.look is not None
        drawn = [(group, curves) for group in each.groups if (curves := view.curves(group))]
        for group, curves in drawn:
            data += _rows(group, view, curves)
            panel = axes[titles.index(shown(group.settings[facet])) if facet else 0]
            x, y = curves["x"], curves["y"]
            is_gap = metric != "objective" and not view.is_logged
            if group.runs[0].value_of("mode") == "offline" and is_gap:
                is_rounding = (y <= 0) & (y.max() > -1e9 * y.min())
                y, has_rounding = (
                    np.where(is_rounding, np.nan, y),
                    has_rounding or is_rounding.any(),
                )
            look = each.look | {"markevery": (0.03 * index, 0.2) if x.size > 5 else 1}
            panel.plot(x, y, zorder=3, **look)
            if "low" in curves:
                band = curves["low"], curves["high"]
                panel.fill_between(x, *band, color=look["color"], alpha=0.2, linewidth=0)
            if "bound" in curves:
                panel.plot(x, curves["bound"], **style.bound_of(look))
            heights += [y[~np.isnan(y)], curves.get("bound", [])]
            places.append(x)
        if drawn:
            is_bounded = any("bound" in curves for _, curves in drawn)
            unbounded = "" if is_bounded or view.is_logged else " (no bound)"
            handles.append(Line2D([], [], label=(each.label or metric) + unbounded, **each.look))
    if not data:
        return None
    is_cut = False
    for panel, title in zip(axes, titles, strict=True):
        here = [group for group in faint if not facet or shown(group.settings[facet]) == title]
        data += _draw_faintly(panel, here[:: len(faint) // _MOST_FAINT + 1], view)
        if view.is_linear:
            is_cut |= _leave_far_bounds_out(panel)
            panel.xaxis.set_major_locator(ticker.MaxNLocator(4))
            panel.xaxis.set_major_formatter(ticker.FuncFormatter(style.tick))
        else:
            style.logarithmic(panel, "x", np.concatenate(places))
        panel.set_xlabel("step t" if view.across == "step" else _ACROSS[view.across])
        panel.set_title(ranking.short_label({facet: title}) if facet else "")
    axes[0].set_ylabel("cumulative regret" if view.is_linear else metric)
    is_plain = view.is_linear or style.logarithmic(axes[0], "y", np.concatenate(heights))
    for panel in axes[1:]:
        panel.yaxis.set_tick_params(which="minor", left=False)
    if has_bounds := any("bound" in row for row in data):
        handles.append(Line2D([], [], label="bound", **style.bound_of({"color": "#444"})))
    style.legend(figure, handles)
    remarks = {
        "For linear losses the regret is against the best point for the first t rounds. On an "
        "unbounded set or with a stated distance, the bound covers that at the end only.": any(
            "regret_running" in row for row in data
        ),
        "Bounds far above every curve leave the picture.": is_cut,
        "Each dashed line is the bound for the run of its colour and marker.": has_bounds,
        "Lines are means over the seeds, and bands hold the middle 80% of them.": any(
            len(group.runs) > 1 for group in groups
        ),
        f"{len(faint):,} further settings are grey; at most {_MOST_FAINT} are drawn.": faint,
        "Some values are 0 or less, so the vertical scale is linear near 0.": not is_plain,
        "A line breaks off where its gap is 0 up to rounding.": has_rounding,
        "Seconds are those in the iteration, on this machine.": view.across == "elapsed",
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    across, stem = _ACROSS[view.across], "gap" if metric == ranking.measure(groups) else metric
    stem = f"logged_{stem}" if view.is_logged else stem
    title = f"{axes[0].get_ylabel()} against {across}"
    return style.Picture(f"{stem}_against_{across}", title, caption, figure, data)


def logged_curves(groups: Sequence[Group]) -> Iterator[style.Picture | None]:
    """A figure for each name that a user's method has logged."""
    for name in dict.fromkeys(name for group in groups for name in group.runs[0].logged):
        having_it = [group for group in groups if name in group.runs[0].logged]
        yield over_the_run(having_it, View(name, is_logged=True))


def _leave_far_bounds_out(panel: Any) -> bool:
    """On a linear scale they would flatten the curves to one line."""
    solid = [line.get_ydata() for line in panel.lines if line.get_linestyle() == "-"]
    heights = np.concatenate([[0.0], *solid])
    low, high = np.nanmin(heights), np.nanmax(heights)
    if is_far := bool(0 < _FAR * (high - low) < panel.dataLim.ymax):
        panel.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    return is_far


def _rows(group: Group, view: View, curves: dict[str, Any]) -> list[dict[str, Any]]:
    names = [{"x": view.across, "y": view.drawn(group)}.get(name, name) for name in curves]
    points = zip(*(curve.tolist() for curve in curves.values()), strict=True)
    return [
        with_distinct_names([*group.settings.items(), *zip(names, point, strict=True)])
        for point in points
    ]


def _facet(groups: Sequence[Group], keys: Sequence[str]) -> str | None:
    """The key whose values get a panel each, if one panel would be a tangle."""
    shared = [key for key in keys if len(having(groups, key)) == len(groups)]
    few = [key for key in shared if len(distinct(groups, key)) <= _MOST_PANELS]
    wanted = [key for key in few if key in _ANOTHER_PROBLEM]
    if len(groups) > len(style.COLOURS):
        wanted += [key for key in few if not is_numeric(groups, key)]
    return wanted[0] if wanted and (len(keys) > 1 or len(groups) > 4) else None


def _draw_faintly(panel: Any, groups: Sequence[Group], view: View) -> list[dict[str, Any]]:
    drawn = [(group, curves) for group in groups if (curves := view.curves(group))]
    if lines := [np.column_stack([curves["x"], curves["y"]]) for _, curves in drawn]:
        collection = LineCollection(lines, colors="#cccccc", linewidths=0.5, zorder=1.8)
        panel.add_collection(collection, autolim=False)
    return [row for group, curves in drawn for row in _rows(group, view, curves)]
