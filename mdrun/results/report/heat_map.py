"""The final score over two numeric keys."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colors, patheffects, ticker

from mdrun.results import ranking
from mdrun.results.grouping import Group
from mdrun.results.report import style, wording
from mdrun.results.report.series import distinct, having, rows_of, varying

_MOST_TICKS, _MOST_WRITTEN = 5, 6


def heat_map(groups: Sequence[Group], across: str, up: str) -> style.Picture | None:
    score, winners = groups[0].score, having(ranking.winners(groups), across, up)
    metric = score.metric
    groups = having(groups, across, up)
    columns, rows = sorted(distinct(groups, across)), sorted(distinct(groups, up))
    cells = np.full((len(rows), len(columns)), np.nan)
    for group in sorted(groups, key=lambda group: group.merit, reverse=True):  # The best stays.
        place = rows.index(group.settings[up]), columns.index(group.settings[across])
        cells[place] = np.nan if group.missed_tol else group.mean(metric)
    if np.isnan(cells).all():
        return None
    figure, (axes,) = style.panels()
    least, greatest = float(np.nanmin(cells)), float(np.nanmax(cells))
    is_log = least > 0 and greatest > 10 * least
    scale = (colors.LogNorm if is_log else colors.Normalize)(least, greatest)
    edges = np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    mesh = axes.pcolormesh(*edges, cells, norm=scale, cmap="viridis_r")
    bar = figure.colorbar(
        mesh, label=f"final {wording.metric_title(metric)}", format=ticker.FuncFormatter(style.tick)
    )
    bar.minorticks_off()
    for axis, values in ((axes.xaxis, columns), (axes.yaxis, rows)):
        places = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(places, [wording.number(float(f"{values[i]:.3g}")) for i in places])
    outline = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) / 2
    edge = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for best in winners:
        row, column = rows.index(best.settings[up]), columns.index(best.settings[across])
        if (best.mean(metric) or 0.0) == cells[row, column]:
            corners = column + outline[0], row + outline[1]
            axes.plot(*corners, "k", lw=1, path_effects=edge, clip_on=False)
    if max(cells.shape) <= _MOST_WRITTEN:
        for row, column in np.argwhere(np.isfinite(cells)):
            ink = "white" if scale(cells[row, column]) > 0.5 else "black"
            text = f"{cells[row, column]:.2g}"
            axes.text(column, row, text, color=ink, ha="center", va="center", size=6)
    axes.set(xlabel=wording.key_title(across), ylabel=wording.key_title(up))
    axes.grid(False)
    if others := [key for key in varying(groups) if key not in (across, up)]:
        axes.set_title(style.wrapped(f"Each cell is the best over {', '.join(others)}", 2.2))
    caption = "A cell that is the best on its problem is outlined. One without a value is blank."
    title = f"Final {metric} over {across} and {up}"
    return style.Picture("heat_map", title, caption, figure, rows_of(groups, metric))
