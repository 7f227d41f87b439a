"""Final gap and bound against one numeric key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from mdrun.results import ranking
from mdrun.results.findings import fitted_slope, signed
from mdrun.results.ranking import Group
from mdrun.results.report import style
from mdrun.results.report.series import rows_of, split, varying
from mdrun.results.text import brief

STEP_KEYS = ("eta", "eta_scale")
_FITTED_KEYS = ("dim", "steps")
_LONGEST_NAME = 100  # In bytes. A key may be longer than a file's name can be.


def gap_against(groups: Sequence[Group], key: str, with_bounds: bool) -> style.Picture | None:
    """For a step key, the axis is the step that was used. None if no run has a place on it."""
    is_step, metric = key in STEP_KEYS, ranking.final_measure(groups)
    axis = "eta" if is_step else key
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
            line = axes.axhline(level, color=each.look["color"], label=each.label or metric)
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
        if with_bounds and metric != "objective" and np.isfinite(bounds).any():
            axes.plot(x, bounds, markevery=x.size // 30 + 1, **style.bound_of(each.look))
            ceilings.append(bounds)
            extras["bound"] = style.bound_of({})
        if is_step and (choice := points[0][1].mean("eta_auto")):
            axes.axvline(choice, color=colour, linestyle=":", linewidth=1)
            places.append(choice)
            extras["the theorem's step"] = {"linestyle": ":", "linewidth": 1}
        slopes = _slopes(x, gaps, bounds) if key in _FITTED_KEYS else ""
        handles.append(Line2D([], [], label=(each.label or metric) + slopes, **each.look))
    if not places:
        return None
    if min(places) > 0 and (is_step or key in _FITTED_KEYS or max(places) > 5 * min(places)):
        style.logarithmic(axes, "x", places)
    style.logarithmic(axes, "y", heights)
    is_cut = style.fit_to(axes, np.array(heights, dtype=float), ceilings)
    axes.set(xlabel=axis, ylabel=f"final {metric}")
    handles += [Line2D([], [], color="#444", label=name, **look) for name, look in extras.items()]
    style.legend(figure, handles)
    remarks = {
        "The gaps set the vertical axis, and a bound may leave it.": is_cut,
        "A slope is a least-squares fit of the logarithms. The theorem's is that of its bound.": (
            key in _FITTED_KEYS
        ),
        f"Only {len(style.COLOURS)} of {len(series):,} series are drawn, the best among them.": (
            len(series) > len(style.COLOURS)
        ),
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    name = "".join(letter if letter.isalnum() else "_" for letter in axis)
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore")
    data = rows_of(groups, metric, "bound", *(["eta", "eta_auto"] if is_step else []))
    title = f"Final {metric} against {axis}"
    return style.Picture(f"gap_against_{name}", title, caption, figure, data)


def ratios(groups: Sequence[Group]) -> style.Picture | None:
    """For settings that each pose another problem, whose gaps share no scale."""
    if not 1 < len(groups := [group for group in groups if group.values("ratio")]) <= 20:
        return None
    figure, (axes,) = style.panels()
    figure.set_figheight(0.6 + 0.22 * len(groups))
    bars = axes.barh(range(len(groups)), _means(groups, "ratio"), color=style.COLOURS[5])
    for bar, label in zip(bars, axes.bar_label(bars, fmt="%.3f", padding=2, size=7), strict=True):
        if bar.get_width() > 0.8:  # Outside, it would cross the line at 1.
            label.set(position=(-2, 0), horizontalalignment="right")
    axes.set_yticks(range(len(groups)), [brief(group.short_label, 28) for group in groups])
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
