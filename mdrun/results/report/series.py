"""Which groups of runs share a line's colour, and which colours there are room for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps

from mdrun.results import grouping, ranking
from mdrun.results.grouping import Group
from mdrun.results.report import wording
from mdrun.results.report.style import COLOURS, MARKERS
from mdrun.results.text import shown


@dataclass
class Series:
    settings: dict[str, Any]
    groups: list[Group]
    look: dict[str, Any] | None = None  # None for one that is drawn faintly, or not at all.

    @property
    def label(self) -> str:
        is_at_edge = all(group.at_edge for group in self.groups)
        return wording.name(self.settings, self.groups) + " (grid's end)" * is_at_edge


def having(groups: Sequence[Group], *keys: str) -> list[Group]:
    """A sweep may mix choices with different keys."""
    return [group for group in groups if all(key in group.settings for key in keys)]


def distinct(groups: Sequence[Group], key: str) -> list[Any]:
    values = (group.settings[key] for group in having(groups, key))
    return list({shown(value): value for value in values}.values())


def varying(groups: Sequence[Group]) -> list[str]:
    return [key for key in grouping.keys(groups) if len(distinct(groups, key)) > 1]


def is_numeric(groups: Sequence[Group], key: str) -> bool:
    return all(type(value) in (int, float) for value in distinct(groups, key))


def rows_of(groups: Sequence[Group], *metrics: str) -> list[dict[str, Any]]:
    return [
        group.settings | {ranking.heading(m, group.settings): group.mean(m) for m in metrics}
        for group in groups
    ]


def split(groups: Sequence[Group], keys: Sequence[str]) -> list[Series]:
    """A series for each combination of these keys. The best are among those with a colour."""
    found: dict[str, Series] = {}
    for group in groups:
        settings = {key: group.settings[key] for key in keys if key in group.settings}
        found.setdefault(repr(settings), Series(settings, [])).groups.append(group)
    series = list(found.values())
    by_merit = sorted(series, key=lambda each: min(group.merit for group in each.groups))
    chosen, colours = by_merit[: len(COLOURS)], list(COLOURS)
    is_scale = len(keys) == 1 and is_numeric(groups, keys[0]) and all(s.settings for s in series)
    if is_scale and len(series) > 3:
        series.sort(key=lambda each: each.settings[keys[0]])
        spread = np.linspace(0, len(series) - 1, len(COLOURS) - (len(series) > len(COLOURS)))
        chosen = [by_merit[0], *(series[i] for i in spread.round().astype(int))]
        colours = list(colormaps["viridis"](np.linspace(0, 0.85, len(set(map(id, chosen))))))
    coloured = (each for each in series if any(each is one for one in chosen))
    for each, colour, marker in zip(coloured, colours, MARKERS, strict=False):
        each.look = {"color": colour, "marker": marker}
    return series
