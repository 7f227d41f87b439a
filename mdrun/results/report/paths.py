"""The iterates of runs with dim ≤ 3, over the level sets and with a few Bregman balls."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from mdrun.results.record import Record
from mdrun.results.report import style
from mdrun.results.report.views import numbers_in
from mdrun.results.text import brief

_MOST_PANELS = 6
_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
_PATH: dict[str, Any] = {
    "color": style.COLOURS[0],
    "marker": "o",
    "markersize": 2,
    "linewidth": 0.9,
}
_START: dict[str, Any] = {"color": "black", "marker": "s", "mfc": "white", "linestyle": ""}
_END: dict[str, Any] = {"color": "black", "marker": "*", "markersize": 6, "linestyle": ""}
_LEVEL, _BALL = "#aaaaaa", style.COLOURS[1]


def paths(runs: Sequence[tuple[str, Record]]) -> style.Picture | None:
    """A panel for each titled run. A solid set gets one for each pair of coordinates."""
    views: list[Any] = []
    data = []
    for title, run in runs:
        if run.folder and (run.folder / "path.csv").exists() and len(views) < _MOST_PANELS:
            (_, *names), path = numbers_in(run.folder / "path.csv")
            data += [
                dict(zip(["run", "step", *names], [title, *row], strict=True))
                for row in path.tolist()
            ]
            land = numbers_in(file) if (file := run.folder / "landscape.csv").exists() else None
            for pair in [range(len(names))] if land else combinations(range(3), 2):
                views.append(
                    (title, [brief(names[j], 14) for j in pair], path[:, 1:][:, pair], land, run)
                )
    if not views:
        return None
    figure, panels = style.panels(len(views[:_MOST_PANELS]), share=False)
    if len(panels) == 4:
        figure.set_figwidth(4.6)
    for axes, (title, names, iterates, land, run) in zip(panels, views, strict=False):
        axes.set_title(style.wrapped(title, 2.0))
        axes.grid(False)
        if land is None:
            axes.set(xlabel=names[0], ylabel=names[1])
            _draw_path(axes, iterates)
        elif len(names) - _is_on_simplex(run) <= 1:
            _draw_line(axes, names, iterates, *land)
        else:
            _draw_plane(axes, names, iterates, *land)
    looks = {"iterates": _PATH, "start": _START, "end": _END}
    if any(axes.collections for axes in panels):
        looks |= {"level sets": {"color": _LEVEL}, "Bregman balls": {"color": _BALL, "ls": "--"}}
    style.legend(figure, [Line2D([], [], label=label, **look) for label, look in looks.items()])
    caption = "A ball lies around one iterate, and reaches to a later one."
    return style.Picture("path", "The path", caption, figure, data)


def _is_on_simplex(run: Record) -> bool:
    if target := run.params.get("constraint._target_"):  # A user's choice may have any name.
        return bool(target == "mdrun.Simplex")
    return run.value_of("constraint") == "simplex"


def _draw_path(axes: Any, places: Any) -> None:
    for rows, look in ((places, _PATH), (places[:1], _START), (places[-1:], _END)):
        axes.plot(*rows.T, clip_on=False, zorder=4, **look)


def _draw_line(axes: Any, names: list[str], iterates: Any, header: list[str], land: Any) -> None:
    x = land[:, 0]
    f = land[:, len(names)] if "objective" in header[len(names) :] else np.zeros(x.size)
    axes.plot(x, f, color=_LEVEL)
    axes.set(xlabel=names[0], ylabel="objective")
    _draw_path(axes, np.column_stack([iterates[:, 0], np.interp(iterates[:, 0], x, f)]))


def _draw_plane(axes: Any, names: list[str], iterates: Any, header: list[str], land: Any) -> None:
    from matplotlib.tri import Triangulation
    from scipy.spatial import ConvexHull

    dim = len(names)
    to_page = _TRIANGLE / land[0, :3].sum() if dim == 3 else np.eye(2)
    places = land[:, :dim] @ to_page
    mesh = Triangulation(*places.T)
    axes.fill(*places[ConvexHull(places).vertices].T, fill=False, linewidth=0.7)
    for name, heights in zip(header[dim:], land[:, dim:].T, strict=True):
        if (finite := heights[np.isfinite(heights)]).size and np.ptp(finite):
            heights = np.where(np.isfinite(heights), heights, 2 * finite.max() - finite.min())
            if name == "objective":
                levels = np.unique(np.quantile(finite, np.linspace(0.08, 0.97, 10) ** 2))
                axes.tricontour(
                    mesh, heights, levels, colors=_LEVEL, linewidths=0.5, linestyles="-"
                )
            else:
                axes.tricontour(mesh, heights, [1], colors=_BALL, linewidths=0.8, linestyles="--")
    _draw_path(axes, iterates @ to_page)
    axes.set_aspect("equal")
    if dim == 2:
        axes.set(xlabel=names[0], ylabel=names[1])
        return
    axes.set(xlim=(-0.05, 1.05), ylim=(-0.1, 0.97))
    axes.axis("off")
    for name, (x, y) in zip(names, _TRIANGLE, strict=True):
        axes.text(x, y + (0.02 if y else -0.03), name, ha="center", va="bottom" if y else "top")
