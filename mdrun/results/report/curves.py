"""Gap against t, with the bounds dashed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mdrun.results import folders, ranking
from mdrun.results.ranking import Group
from mdrun.results.report import style
from mdrun.results.report.series import distinct, having, is_numeric, split, varying
from mdrun.results.text import shown

_MOST_PANELS, _MOST_FAINT = 6, 120
_ANOTHER_PROBLEM = ("problem", "problem.data", "problem.adversary")


def gap_against_time(groups: Sequence[Group]) -> style.Picture:
    metric, keys = ranking.measure(groups), varying(groups)
    facet = _facet(groups, keys)
    titles = [shown(value) for value in distinct(groups, facet)] if facet else [""]
    figure, axes = style.panels(len(titles))
    series = split(groups, [key for key in keys if key != facet])
    faint = [group for each in series if each.look is None for group in each.groups]
    handles, heights, has_bounds = [], [], False
    for index, each in enumerate(each for each in series if each.look):
        assert each.look is not None
        for group in each.groups:
            panel = axes[titles.index(shown(group.settings[facet])) if facet else 0]
            steps, curves = _histories(group)
            if metric not in curves:
                continue
            heights.append(mean := curves[metric].mean(axis=0))
            panel.plot(steps, mean, markevery=(index % 6, 6), zorder=3, **each.look)
            if len(group.runs) > 1:
                band = np.quantile(curves[metric], [0.1, 0.9], axis=0)
                panel.fill_between(steps, *band, color=each.look["color"], alpha=0.2, linewidth=0)
            if "bound" in curves and metric != "objective":
                heights.append(bound := curves["bound"].mean(axis=0))
                panel.plot(steps, bound, "--", color=each.look["color"], linewidth=1.1)
                has_bounds = True
        unbounded = "" if any(group.values("bound") for group in each.groups) else " (no bound)"
        handles.append(Line2D([], [], label=(each.label or metric) + unbounded, **each.look))
    for panel, title in zip(axes, titles, strict=True):
        here = [group for group in faint if not facet or shown(group.settings[facet]) == title]
        _draw_faintly(panel, here[:: len(faint) // _MOST_FAINT + 1], metric)
        style.logarithmic(panel, "x", [1, max(group.mean("steps") or 1 for group in groups)])
        panel.set(xlabel="step t", title=ranking.label({facet: title}) if facet else "")
    axes[0].set_ylabel(metric)
    is_log = style.logarithmic(axes[0], "y", np.concatenate(heights or [[1.0]]))
    for panel in axes[1:]:
        panel.yaxis.set_tick_params(which="minor", left=False)
    if has_bounds:
        handles.append(Line2D([], [], color="#444", linestyle="--", linewidth=1.1, label="bound"))
    style.legend(figure, handles)
    remarks = {
        "Each dashed line is the bound for the run of its colour.": has_bounds,
        "Lines are means over the seeds, and bands hold the middle 80% of them.": any(
            len(group.runs) > 1 for group in groups
        ),
        f"{len(faint):,} further settings are grey; at most {_MOST_FAINT} are drawn.": faint,
        "Some values are 0 or less, so the vertical scale is linear near 0.": not is_log,
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    return style.Picture("gap_against_t", f"{metric} against t", caption, figure)


def _facet(groups: Sequence[Group], keys: Sequence[str]) -> str | None:
    """The key whose values get a panel each, if one panel would be a tangle."""
    shared = [key for key in keys if len(having(groups, key)) == len(groups)]
    few = [key for key in shared if len(distinct(groups, key)) <= _MOST_PANELS]
    wanted = [key for key in few if key in _ANOTHER_PROBLEM]
    if len(groups) > len(style.COLOURS):
        wanted += [key for key in few if not is_numeric(groups, key)]
    return wanted[0] if wanted and len(keys) > 1 else None


def _histories(group: Group) -> tuple[Any, dict[str, Any]]:
    """The steps that all runs reached, and for each curve a row for each run."""
    histories = [folders.load_history(run.folder) if run.folder else {} for run in group.runs]
    shared = set.intersection(*map(set, histories))
    length = min(len(history.get("step", ())) for history in histories)
    curves = {name: np.array([each[name][:length] for each in histories]) for name in shared}
    return (curves["step"][0] if curves else []), curves


def _draw_faintly(panel: Any, groups: Sequence[Group], metric: str) -> None:
    lines = [
        np.column_stack([steps, curves[metric].mean(axis=0)])
        for steps, curves in map(_histories, groups)
        if metric in curves
    ]
    if lines:
        collection = LineCollection(lines, colors="#cccccc", linewidths=0.6, zorder=1.8)
        panel.add_collection(collection, autolim=False)
