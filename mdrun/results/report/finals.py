"""Final values: against one numeric key, or with a row for each setting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from mdrun.results import ranking
from mdrun.results.findings import fitted_slope, signed
from mdrun.results.grouping import Group
from mdrun.results.report import style, wording
from mdrun.results.report.series import Series, rows_of, split, varying
from mdrun.results.text import brief

STEP_KEYS = ("eta", "eta_scale")
_FITTED_KEYS = ("dim", "steps")
_MOST_ROWS = 20
_GREY: dict[str, Any] = {"color": "#444"}
_BEST = {"marker": "o", "markersize": 8, "markerfacecolor": "none", "color": "black", "ls": ""}
_AT_EDGE = _BEST | {"marker": "s", "color": "#b00020"}
_LONGEST_NAME = 100  # In bytes. A key may be longer than a file's name can be.


def final_against(
    groups: Sequence[Group], key: str, with_bounds: bool, score: str | None = None
) -> style.Picture | None:
    """The score, or else the gap. For a step key, the axis is the step that was used. None if no
    run has a place on it."""
    is_step, metric = key in STEP_KEYS, score or ranking.final_measure(groups)
    marked = [g for g in groups if g.best_over and not g.is_outdone] or ranking.winners(groups)
    groups = [g for g in groups if g.values(metric) and not (score and g.missed_tol)]
    axis, title = "eta" if is_step else key, wording.metric_title(metric)
    others = [each for each in varying(groups) if each not in (STEP_KEYS if is_step else [key])]
    figure, (axes,) = style.panels()
    series = split(groups, others)
    handles, places, heights, ceilings = [], [], [], []
    extras: dict[str, dict[str, Any]] = {}
    for each in series:
        placed = ((g.mean("eta") if is_step else g.settings.get(key), g) for g in each.groups)
        points = sorted(((x, g) for x, g in placed if x is not None), key=lambda point: point[0])
        if each.look and not is_step and key not in each.groups[0].settings:
            heights.append(level := each.groups[0].mean(metric))  # Its choice has no such key.
            line = axes.axhline(level, color=each.look["color"], label=each.label or title)
            handles.append(line)
        if each.look is None or not points:
            continue
        colour, x = each.look["color"], np.array([place for place, _ in points], dtype=float)
        gaps, bounds = (_means([g for _, g in points], name) for name in (metric, "bound"))
        axes.plot(x, gaps, markevery=x.size // 30 + 1, zorder=3, **each.look)
        if any(len(group.runs) > 1 for _, group in points):
            band = np.array([np.quantile(g.values(metric), [0.1, 0.9]) for _, g in points]).T
            axes.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
        places += [*x]
        heights += [*gaps]
        for place, group in points:
            if (
                group in marked
                and metric == group.score.metric
                and (score or group.best_over or group.verdict)
            ):
                ring = _AT_EDGE if group.at_edge else _BEST
                axes.plot(place, group.mean(metric), **ring)
                extras["best, at the grid's end" if group.at_edge else "best"] = ring
        if with_bounds and not score and metric != "objective" and np.isfinite(bounds).any():
            axes.plot(x, bounds, markevery=x.size // 30 + 1, **style.bound_of(each.look))
            ceilings.append(bounds)
            extras["bound"] = style.bound_of({})
        if is_step and (choice := points[0][1].mean("eta_auto")):
            axes.axvline(choice, color=colour, linestyle=":", linewidth=1)
            places.append(choice)
            extras["the theorem's step"] = {"linestyle": ":", "linewidth": 1}
        slopes = _slopes(x, gaps, bounds) if key in _FITTED_KEYS and not score else ""
        handles.append(Line2D([], [], label=(each.label or title) + slopes, **each.look))
    if not places:
        return None
    if min(places) > 0 and (is_step or key in _FITTED_KEYS or max(places) > 5 * min(places)):
        style.logarithmic(axes, "x", places)
    style.logarithmic(axes, "y", heights)
    is_cut = style.fit_to(axes, np.array(heights, dtype=float), ceilings)
    axes.set(xlabel=wording.key_title(axis), ylabel=f"final {title}")
    handles += [Line2D([], [], label=name, **_GREY | look) for name, look in extras.items()]
    style.legend(figure, handles)
    remarks = {
        "The gaps set the vertical axis, and a bound may leave it.": is_cut,
        "A slope is a least-squares fit of the logarithms. The theorem's is that of its bound.": (
            key in _FITTED_KEYS and not score
        ),
        "Lines are means over the seeds, and bands hold the middle 80% of them.": any(
            len(group.runs) > 1 for group in groups
        ),
        f"Only {len(style.COLOURS)} of {len(series):,} series are drawn, the best among them.": (
            len(series) > len(style.COLOURS)
        ),
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    name = "".join(letter if letter.isalnum() else "_" for letter in axis)
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore")
    data = rows_of(groups, metric, "bound", *(["eta", "eta_auto"] if is_step else []))
    stem = f"{'score' if score else 'gap'}_against_{name}"
    return style.Picture(stem, f"Final {title} against {axis}", caption, figure, data)


def tuned_scores(groups: Sequence[Group]) -> style.Picture | None:
    """Each setting at its best value of `best_over`, the best on top, with error bars."""
    metric, keys = groups[0].score.metric, varying(groups)
    groups = [g for g in ranking.leading(groups, _MOST_ROWS) if g.can_win]
    if len(groups) < 2 or not ranking.has_rivals(groups):
        return None
    figure, (axes,) = style.panels()
    series = (Series({k: g.settings[k] for k in keys if k in g.settings}, [g]) for g in groups)
    names = [style.wrapped(each.label, 1.4) for each in series]
    figure.set_figheight(0.6 + len(names) * (0.14 + 0.12 * max(n.count("\n") + 1 for n in names)))
    means, errors = _means(groups, metric), [group.error(metric) or 0.0 for group in groups]
    axes.errorbar(means, range(len(groups)), xerr=errors, fmt="o", c=style.COLOURS[0], capsize=2)
    style.scaled(axes, "x", means, is_log=0 < 30 * means.min() < means.max())
    axes.set_yticks(range(len(groups)), names)
    axes.set(xlabel=f"final {wording.metric_title(metric)}", ylim=(len(groups) - 0.5, -0.5))
    rows = zip(rows_of(groups, metric), groups, strict=True)
    data = [row | {f"{metric}_se": group.error(metric)} for row, group in rows]
    title = f"Each at its best {', '.join(groups[0].best_over)}"
    caption = "A bar reaches one standard error to each side of the mean over the seeds."
    return style.Picture("tuned", title, caption if any(errors) else "", figure, data)


def ratios(groups: Sequence[Group]) -> style.Picture | None:
    """For settings that each pose another problem, whose gaps share no scale."""
    if not 1 < len(groups := [group for group in groups if group.values("ratio")]) <= _MOST_ROWS:
        return None
    figure, (axes,) = style.panels()
    figure.set_figheight(0.6 + 0.22 * len(groups))
    bars = axes.barh(range(len(groups)), _means(groups, "ratio"), color=style.COLOURS[5])
    for bar, label in zip(bars, axes.bar_label(bars, fmt="%.3f", padding=2, size=7), strict=True):
        if bar.get_width() > 0.8:  # Outside, it would cross the line at 1.
            label.set(position=(-2, 0), horizontalalignment="right")
    axes.set_yticks(range(len(groups)), [brief(wording.name(g.settings, [g]), 28) for g in groups])
    axes.axvline(1, color="#444", linestyle="--", linewidth=0.8)
    low, high = axes.get_xlim()
    axes.set(xlabel="final gap / bound", xlim=(min(0, low), max(1.05, high)))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    data = rows_of(groups, "gap", "bound", "ratio")
    return style.Picture("ratio", "The gap over its bound", "", figure, data)


def _means(groups: Sequence[Group], metric: str) -> Any:
    return np.array([group.mean(metric) for group in groups], dtype=float)


def _slopes(x: Any, gaps: Any, bounds: Any) -> str:
    slopes = {"slope": fitted_slope(x, gaps), "theorem": fitted_slope(x, bounds)}
    said = [f"{name} {signed(slope)}" for name, slope in slopes.items() if slope is not None]
    return f" ({', '.join(said)})" if said else ""
