"""The weights against the size of a penalty or of the set."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mdrun.results import folders, grouping
from mdrun.results.grouping import Group
from mdrun.results.report import style, wording
from mdrun.results.report.series import Series, split, varying
from mdrun.results.text import brief
from mdrun.support.arrays import Matrix

PATH_KEYS = ("penalty.strength", "problem.lasso", "problem.ridge", "constraint.radius")
_MOST_PANELS, _MOST_NAMED, _MOST_FAINT, _MOST_COUNTS = 6, 12, 200, 5
_FAINT = "#bbbbbb"


@dataclass(frozen=True)
class _WeightsPath:
    settings: dict[str, Any]
    groups: list[Group]
    places: list[float]
    names: list[str]
    weights: Matrix  # A row for each place.

    def prominence(self) -> Any:
        """Every place counts alike, so a weight that outlasts the others ranks high."""
        sizes = np.abs(self.weights)
        largest = sizes.max(axis=1, keepdims=True)
        return (sizes / np.where(largest > 0, largest, 1)).mean(axis=0)


def weights_path(groups: Sequence[Group], key: str) -> style.Picture | None:
    """A panel for each combination of the other keys. None if no two runs differ in `key` alone."""
    groups = [group for group in groups if type(group.settings.get(key)) in (int, float)]
    others = [each for each in varying(groups) if each != key]
    series = [each for each in split(groups, others) if len(each.groups) > 1]
    if not (paths := list(filter(None, (_read(each, key) for each in _with_a_panel(series))))):
        return None
    figure, panels = style.panels(len(paths), share=False)
    looks, data = _looks(paths), []
    for axes, path in zip(panels, paths, strict=True):
        settings = {k: path.settings[k] for k in others if k in path.settings}
        title = wording.name(settings, path.groups)
        axes.set(title=style.wrapped(title, 2.0), xlabel=wording.key_title(key), ylabel="weight")
        for j in _draw(axes, path, looks):
            data += [
                path.settings | {key: place, "name": path.names[j], "weight": weight}
                for place, weight in zip(path.places, path.weights[:, j].tolist(), strict=True)
            ]
    handles = [Line2D([], [], label=brief(name), **look) for name, look in looks.items()]
    if has_unnamed := any(name not in looks for path in paths for name in path.names):
        handles.append(Line2D([], [], label="the others", color=_FAINT))
    style.legend(figure, handles)
    remarks = {
        "Each point is a run's solution, which is only as near the optimum as its gap says.": True,
        f"The {len(looks)} weights that are largest along the path are named.": has_unnamed,
        f"Beyond the largest {_MOST_FAINT}, a grey band covers the rest.": (
            any(len(path.names) > _MOST_FAINT for path in paths)
        ),
        "A panel shows one seed.": any(len(group.runs) > 1 for group in groups),
        f"Of {len(series):,} combinations of the other keys, the figure shows {len(paths)}.": (
            len(series) > len(paths)
        ),
    }
    caption = " ".join(text for text, applies in remarks.items() if applies)
    name = f"weights_against_{key.replace('.', '_')}"
    return style.Picture(name, f"The weights against {key}", caption, figure, data)


def _with_a_panel(series: list[Series]) -> list[Series]:
    """If they are too many: the one that solves each problem best, and an even spread of those."""
    if len(series) <= _MOST_PANELS:
        return series

    def merit(each: Series) -> tuple[Any, ...]:
        worst = max(group.merit for group in each.groups)
        return any(group.is_refuted for group in each.groups), -len(each.groups), worst

    alike: dict[str, list[Series]] = {}
    for each in series:
        alike.setdefault(repr(grouping.only(each.settings, posing=True)), []).append(each)
    best = [min(each, key=merit) for each in alike.values()]
    spread = np.linspace(0, len(best) - 1, min(len(best), _MOST_PANELS))
    return [best[round(place)] for place in spread]


def _read(series: Series, key: str) -> _WeightsPath | None:
    """Of one seed, as another may pose another problem, and a mean would blur the zeros."""
    by_seed: dict[Any, dict[float, Any]] = {}
    for group in series.groups:
        for run in group.runs:
            if run.folder and (run.folder / folders.SOLUTION).exists():
                by_seed.setdefault(run.params.get("seed"), {})[group.settings[key]] = run.folder
    seed = max(by_seed, key=lambda each: len(by_seed[each]), default=None)
    if len(places := sorted(by_seed.get(seed, ()))) < 2:
        return None
    names: list[str] = []
    weights = []
    for place in places:
        own_names, values = folders.load_solution(by_seed[seed][place])
        if own_names != (names := names or own_names):  # The data changed between two sweeps.
            return None
        weights.append(np.array(values))
    settings = series.settings | ({"seed": seed} if len(by_seed) > 1 else {})
    return _WeightsPath(settings, series.groups, places, names, np.array(weights))


def _looks(paths: Sequence[_WeightsPath]) -> dict[str, dict[str, Any]]:
    """A name has the same look in every panel."""
    ranked = []
    for path in paths:
        largest = np.argsort(-path.prominence(), kind="stable")[:_MOST_NAMED]
        ranked += [(rank, path.names[j]) for rank, j in enumerate(largest)]
    names = list(dict.fromkeys(name for _, name in sorted(ranked)))[:_MOST_NAMED]
    looks = cycle(zip(style.COLOURS, style.MARKERS, strict=True))
    return {
        name: {"color": colour, "marker": marker, "ls": "-" if i < len(style.COLOURS) else ":"}
        for i, (name, (colour, marker)) in enumerate(zip(names, looks, strict=False))
    }


def _draw(axes: Any, path: _WeightsPath, looks: dict[str, dict[str, Any]]) -> list[int]:
    """Returns the weights that got a line."""
    x, weights = np.array(path.places, dtype=float), path.weights
    order = np.argsort(-path.prominence(), kind="stable").tolist()
    named = [j for j in order if path.names[j] in looks]
    unnamed = [j for j in order if path.names[j] not in looks]
    faint, rest = np.split(np.array(unnamed, dtype=int), [_MOST_FAINT - len(named)])
    if rest.size:
        edges = weights[:, rest].min(axis=1), weights[:, rest].max(axis=1)
        axes.fill_between(x, *edges, color="#dddddd", linewidth=0)
    lines = [np.column_stack([x, weights[:, j]]) for j in faint]
    axes.add_collection(LineCollection(lines, colors=_FAINT, linewidths=0.4))
    for j in reversed(named):
        axes.plot(x, weights[:, j], markevery=x.size // 12 + 1, **looks[path.names[j]])
    least, gaps = x[x > 0].min(), np.diff(x)
    if x[-1] > 5 * least and not np.allclose(gaps, gaps[0], atol=0):
        style.logarithmic(axes, "x", x)
        if x[0] == 0:
            axes.set_xlim(0, x[-1] * 1.2)
    if not weights.all():
        _count_on_top(axes, x, np.count_nonzero(weights, axis=1))
    return [*named, *faint.tolist()]


def _count_on_top(axes: Any, x: Any, counts: Any) -> None:
    along = axes.xaxis.get_transform().transform(x)
    wanted = np.linspace(along[0], along[-1], _MOST_COUNTS)
    nearest = np.unique(np.abs(along - wanted[:, None]).argmin(axis=1))
    frame = axes.get_xaxis_transform()  # A secondary axis would not follow a symlog scale.
    for i in nearest:
        axes.text(x[i], 1.02, f"{counts[i]:,}", transform=frame, ha="center", size=7)
    axes.set_title("\n".join(filter(None, [axes.get_title(), "weights that are not 0:"])), pad=13)
