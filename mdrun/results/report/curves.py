"""Curves over a run, with their bounds dashed: against steps, evaluations or seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mdrun.errors import InputError
from mdrun.results import grouping, ranking
from mdrun.results.controls import Controls
from mdrun.results.grouping import Group
from mdrun.results.report import style, views, wording
from mdrun.results.report.series import Series, distinct, having, is_numeric, split, varying
from mdrun.results.report.views import View
from mdrun.results.text import shown, with_distinct_names

_MOST_PANELS, _MOST_FAINT = 9, 120
_ANOTHER_PROBLEM = ("problem", "problem.data", "problem.adversary", "worst_case", "instance_seed")


@dataclass
class _Panel:
    title: str
    groups: list[Group]
    places: list[Any] = field(default_factory=list)
    heights: list[Any] = field(default_factory=list)
    bounds: list[Any] = field(default_factory=list)
    has_rounding: bool = False


def over_the_run(
    groups: Sequence[Group], view: View, figure: style.JournalFigure | None = None
) -> style.Picture | None:
    """None if no run has the curve."""
    panels, series = _arranged(groups := ranking.tuned(groups) or groups)
    problems = {frozenset(group.problem for group in panel.groups) for panel in panels}
    is_shared = len(problems) == 1 and not view.is_regret
    figure, axes = style.panels(len(panels), share=is_shared, figure=figure)
    faint = [group for each in series if each.look is None for group in each.groups]
    handles, data, unbounded, absent = [], [], [], []
    for index, each in enumerate(each for each in series if each.look):
        assert each.look is not None
        label = each.label or view.controls.labels.get(view.metric, view.metric)
        drawn = [(group, curves) for group in each.groups if (curves := view.curves(group))]
        for group, curves in drawn:
            data += _rows(group, view, curves)
            place = next(i for i, panel in enumerate(panels) if group in panel.groups)
            look = each.look | {"markevery": (0.03 * index, 0.2) if curves["x"].size > 5 else 1}
            _draw(axes[place], panels[place], group, view, curves, look)
        if not drawn:
            absent.append(label)
            continue
        handles.append(Line2D([], [], label=label, **each.look))
        unbounded += [] if any("bound" in curves for _, curves in drawn) else [label]
    if not data:
        return None
    is_plain, is_cut = True, False
    for own, panel in zip(axes, panels, strict=True):
        here = [group for group in faint if group in panel.groups]
        data += _draw_faintly(own, here[:: len(faint) // _MOST_FAINT + 1], view)
        places = _joined([place for each in panels for place in each.places])
        style.scaled(own, "x", places, is_log=view.scale == "loglog")
        own.set(xlabel=style.ACROSS[view.controls.x], title=style.wrapped(panel.title, 2.0))
        if own is axes[0] or not is_shared:
            alike = panels if is_shared else [panel]
            heights = _joined([curve for each in alike for curve in each.heights])
            is_plain &= style.scaled(own, "y", heights, is_log=view.scale != "linear")
            is_cut |= style.fit_to(own, heights, [line for each in alike for line in each.bounds])
        if own.get_subplotspec().is_first_col():
            own.set_ylabel(view.title)
    if has_bounds := any(panel.bounds for panel in panels):
        handles.append(Line2D([], [], label="bound", **style.bound_of({"color": "#444"})))
    style.legend(figure, handles)
    remarks = {
        "For linear losses the regret is against the best point for the first t rounds. On an "
        "unbounded set or with a stated distance, the bound covers that at the end only.": any(
            "regret_running" in row for row in data
        ),
        "No optimum is known, so each curve shows how far the objective is above the least value "
        "that any run recorded for the same problem and seed. The true gap is at least as "
        "large.": view.least,
        "Each dashed line is the bound for the run of its colour and marker.": has_bounds,
        "The curves set the vertical axis, and a bound may leave it.": is_cut,
        f"There is no bound for {'; '.join(unbounded)}.": view.bound and unbounded,
        f"This curve does not exist for {'; '.join(absent)}.": absent,
        "Lines are means over the seeds, and bands hold the middle 80% of them.": any(
            len(group.runs) > 1 for group in groups
        ),
        f"{len(faint):,} further settings are grey; at most {_MOST_FAINT} are drawn.": faint,
        "Some values are 0 or less, so the vertical scale is linear near 0.": not is_plain,
        "A line breaks off where its gap is 0 up to rounding.": any(
            panel.has_rounding for panel in panels
        ),
        f"Each is at its own best {', '.join(groups[0].best_over)}.": groups[0].best_over,
        "Seconds are those in the iteration, on this machine.": view.controls.x == "seconds",
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    across = "t" if view.controls.x == "step" else view.controls.x
    name = f"{_stem(groups, view)}_against_{across}"
    return style.Picture(name, f"{view.title} against {across}", caption, figure, data)


def chosen_curve(
    groups: Sequence[Group], controls: Controls, figure: style.JournalFigure | None = None
) -> style.Picture:
    """The figure that the user asked for, or the reason why there is none."""
    view = views.chosen(groups, controls) if groups else None
    if view is None or (picture := over_the_run(groups, view, figure)) is None:
        raise InputError(
            f"No finished run has values of {controls.y or 'a curve'} to draw. "
            "The runs' messages and notes, in summary.csv, say why."
        )
    return picture


def legend_names(groups: Sequence[Group], controls: Controls) -> list[str]:
    """What `labels` can rename: each series, each panel, and each part of a series' name."""
    panels, series = _arranged(ranking.tuned(groups))
    names = [] if series[0].settings else [controls.y or grouping.measure(groups)]
    for spelt in (grouping.words, wording.parts):
        names += [", ".join(spelt(each.settings, each.groups)) for each in series]
        names += [word for group in groups for word in spelt(group.settings, [group])]
    names += [panel.title for panel in panels]
    return list(dict.fromkeys(filter(None, names)))


def logged_curves(groups: Sequence[Group], controls: Controls) -> Iterator[style.Picture | None]:
    """A figure for each name that a user's method has logged."""
    for name in dict.fromkeys(name for group in groups for name in group.runs[0].logged):
        having_it = [group for group in groups if name in group.runs[0].logged]
        yield over_the_run(having_it, View(name, controls, is_logged=True))


def _stem(groups: Sequence[Group], view: View) -> str:
    """The main curve's file is called gap, whatever stands in for the gap."""
    if view.is_logged:
        return f"logged_{view.metric}"
    is_main = view.controls.y is None and view.metric == grouping.measure(groups)
    return "gap" if is_main or view.least else view.metric


def _arranged(groups: Sequence[Group]) -> tuple[list[_Panel], list[Series]]:
    # The value that a setting was tuned to is named, even if all were tuned to the same.
    keys = list(dict.fromkeys([*varying(groups), *groups[0].best_over]))
    keys.sort(key=lambda key: key in groups[0].best_over)
    facet = _facet(groups, keys)
    series = split(groups, [key for key in keys if key != facet])
    if facet is None:
        return [_Panel("", list(groups))], series
    panels = []
    for value in distinct(groups, facet):
        here = [group for group in groups if shown(group.settings[facet]) == shown(value)]
        panels.append(_Panel(wording.name({facet: value}, here), here))
    return panels, series


def _facet(groups: Sequence[Group], keys: Sequence[str]) -> str | None:
    """The key whose values get a panel each, if one panel would be a tangle."""
    shared = [key for key in keys if len(having(groups, key)) == len(groups)]
    few = [key for key in shared if len(distinct(groups, key)) <= _MOST_PANELS]
    wanted = [key for key in few if key in _ANOTHER_PROBLEM and len(distinct(groups, key)) > 1]
    if len(groups) > len(style.COLOURS):
        wanted += [key for key in few if not is_numeric(groups, key)]
    return wanted[0] if wanted and (len(keys) > 1 or len(groups) > 4) else None


def _draw(
    axes: Any, panel: _Panel, group: Group, view: View, curves: dict[str, Any], look: dict[str, Any]
) -> None:
    x, y = curves["x"], curves["y"]
    is_exact = view.least or group.runs[0].value_of("mode") == "offline"
    if view.is_gap and is_exact and view.scale != "linear":
        y = style.without_rounding(y)
        panel.has_rounding |= bool(np.isnan(y).any())
    axes.plot(x, y, zorder=3, **look)
    panel.places.append(x)
    panel.heights.append(y)
    if "low" in curves:
        band = curves["low"], curves["high"]
        axes.fill_between(x, *band, color=look["color"], alpha=0.2, linewidth=0)
        panel.heights += band if view.scale == "linear" else [band[1][band[1] > 0]]
    if "bound" in curves:
        is_a_dot = np.isfinite(curves["bound"]).sum() == 1  # Such as a claim for the horizon alone.
        axes.plot(
            x, curves["bound"], **style.bound_of(look | {"markevery": 1} if is_a_dot else look)
        )
        panel.bounds.append(curves["bound"])


def _joined(curves: Sequence[Any]) -> Any:
    values = np.concatenate([[], *curves])
    return values[np.isfinite(values)]


def _rows(group: Group, view: View, curves: dict[str, Any]) -> list[dict[str, Any]]:
    names = [{"x": view.controls.across, "y": view.drawn(group)}.get(name, name) for name in curves]
    points = zip(*(curve.tolist() for curve in curves.values()), strict=True)
    return [
        with_distinct_names([*group.settings.items(), *zip(names, point, strict=True)])
        for point in points
    ]


def _draw_faintly(axes: Any, groups: Sequence[Group], view: View) -> list[dict[str, Any]]:
    drawn = [(group, curves) for group in groups if (curves := view.curves(group))]
    if lines := [np.column_stack([curves["x"], curves["y"]]) for _, curves in drawn]:
        collection = LineCollection(lines, colors="#cccccc", linewidths=0.5, zorder=1.8)
        axes.add_collection(collection, autolim=False)
    return [row for group, curves in drawn for row in _rows(group, view, curves)]
