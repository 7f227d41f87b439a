"""What a run on data has found: its wealth, its forecasts and its weights."""

import csv
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import dates as calendar
from matplotlib import ticker

from mdrun.results import folders
from mdrun.results.comparison import rounded
from mdrun.results.record import Record
from mdrun.results.report import style
from mdrun.results.rounds import DAYS, OTHERS, WEIGHT
from mdrun.results.text import brief

_WEALTHS = {
    "log_wealth": ("this run", "-", style.COLOURS[0]),
    "log_wealth_net": ("after fees", "-.", style.COLOURS[5]),
    "log_wealth_market": ("the market", ":", "black"),
    "log_wealth_best": ("best rebalanced, in hindsight", "--", style.COLOURS[1]),
}
_FORECASTS = {
    "uniform": "equal weights",
    "mean": "the labels' mean",
}
_FILLS = (*style.COLOURS[:6], "#F0E442", "#444444")
_HATCHES = ("", "////", "....", "\\\\\\\\", "||||", "xxxx", "", "----")  # For a print in grey.
_DASHES = ("-", "--", "-.", ":")


class _Timeline:
    def __init__(self, record: Record) -> None:
        self.columns: list[tuple[str, Any]] = []
        if record.folder and (path := record.folder / folders.TIMELINE).exists():
            with path.open(newline="", encoding="utf-8") as file:
                table = list(zip(*csv.reader(file), strict=False))
            self.columns = [(n, c if n == "date" else np.array(c, float)) for n, *c in table]
        self.named = dict(self.columns)
        self.rounds = self.named.get("round", np.zeros(0))

    def picture(self, name: str, title: str, axes: Any, caption: str = "") -> style.Picture:
        """With round dates on the axis, or else some of the file's own, as it writes them."""
        dates = self.named.get("date")
        if ticks := _round_dates(self.named[DAYS]) if DAYS in self.named else None:
            axes.set_xticks(np.interp(list(ticks), self.named[DAYS], self.rounds), ticks.values())
        elif dates:
            count = max(2, min(5, 42 // max(map(len, dates))))
            places = np.unique(np.linspace(0, len(dates) - 1, count).round().astype(int))
            axes.set_xticks(self.rounds[places], [brief(dates[i], 22) for i in places])
        else:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
            axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
        stride = int(np.diff(self.rounds).max(initial=1))
        sampled = f" (one in {stride:,} is drawn)" * (stride > 1)
        axes.set_xlabel(f"{'date of the ' * bool(dates)}round{sampled}")
        axes.margins(x=0)
        style.legend(axes.figure, [*axes.lines, *axes.collections])
        rows = zip(*(column for _, column in self.columns), strict=True)
        data = [dict(zip((name for name, _ in self.columns), row, strict=True)) for row in rows]
        return style.Picture(name, title, caption, axes.figure, data)


def _round_dates(days: Any) -> dict[float, str] | None:
    """A few whole years, months, days or hours in this span, with their labels."""
    first, last = calendar.num2date(days[[0, -1]])
    locator = calendar.AutoDateLocator(minticks=3, maxticks=7)
    ticks = [day for day in locator.tick_values(first, last) if days[0] <= day <= days[-1]]
    if len(ticks) < 2:
        return None
    times = calendar.num2date(ticks)
    if any(time.hour or time.minute or time.second for time in times):
        form = "%H:%M:%S" if any(time.second for time in times) else "%H:%M"
        form += "\n%Y-%m-%d"
    elif any(time.day > 1 for time in times):
        form = "%d %b\n%Y"
    else:
        form = "%b\n%Y" if any(time.month > 1 for time in times) else "%Y"
    return {day: time.strftime(form) for day, time in zip(ticks, times, strict=True)}


def pictures(record: Record) -> Iterator[style.Picture]:
    timeline = _Timeline(record)
    if timeline.rounds.size > 1:
        if "log_wealth" in timeline.named:
            yield _wealth(timeline)
        if "prediction" in timeline.named and not record.classes:
            yield _forecast(timeline, record)
        if any(name.startswith(WEIGHT) for name in timeline.named):
            yield _weights(timeline, record)
    if len(record.largest_weights) > 1 and (record.classes or not timeline.columns):
        yield _largest_weights(record)


def _wealth(timeline: _Timeline) -> style.Picture:
    _, (axes,) = style.panels()
    curves = {name: timeline.named[name] for name in _WEALTHS if name in timeline.named}
    if np.array_equal(curves["log_wealth"], curves["log_wealth_net"]):
        del curves["log_wealth_net"]
    is_vast = np.abs(list(curves.values())).max() > 200  # Beyond what a log scale can tick.
    curves = {
        name: each / math.log(10) if is_vast else np.exp(each) for name, each in curves.items()
    }
    for name, curve in curves.items():
        label, line, colour = _WEALTHS[name]
        axes.plot(timeline.rounds, curve, line, color=colour, label=label, linewidth=0.9)
    if not is_vast:
        style.logarithmic(axes, "y", list(curves.values()))
    axes.set_ylabel(f"{'log₁₀ of the ' * bool(is_vast)}wealth from one unit")
    return timeline.picture("wealth", "Wealth", axes, "The market holds equal first amounts.")


def _forecast(timeline: _Timeline, record: Record) -> style.Picture:
    _, (axes,) = style.panels()
    rounds, named = timeline.rounds, timeline.named
    errors = {name: record.metrics.get(f"rmse_{name}", math.inf) for name in _FORECASTS}

    def draw(column: str, label: str, error: float, **look: Any) -> None:
        scored = f", RMSE {rounded(error)}" if math.isfinite(error) else ""
        axes.plot(rounds, named[column], label=label + scored, linewidth=0.7, **look)

    size = 2.0 if rounds.size < 200 else 0.9
    axes.plot(rounds, named["label"], "o", color="black", markersize=size, label="the truth")
    own = record.metrics.get("rmse", math.inf)
    draw("prediction", "the forecast", own, color=style.COLOURS[0], zorder=1.9)
    if drawn := [name for name in _FORECASTS if f"prediction_{name}" in named]:
        best = min(drawn, key=errors.__getitem__)
        look = {"color": style.COLOURS[1], "linestyle": "--", "zorder": 1.8 + (best == "mean")}
        draw(f"prediction_{best}", _FORECASTS[best], errors[best], **look)
    axes.set_ylabel(brief(record.label or "label", 30))
    caption = "Each forecast was made before its round's truth was seen."
    return timeline.picture("forecast", "The forecast against the truth", axes, caption)


def _weights(timeline: _Timeline, record: Record) -> style.Picture:
    _, (axes,) = style.panels()
    named = [(n.removeprefix(WEIGHT), c) for n, c in timeline.columns if n.startswith(WEIGHT)]
    labels, curves = [brief(name, 24) for name, _ in named], [curve for _, curve in named]
    if np.min(curves) >= 0:
        others = [timeline.named[OTHERS]] if OTHERS in timeline.named else []
        colours = [*_FILLS[: len(curves)], "#dddddd"]
        labels += ["all others"] * len(others)
        look = {"edgecolor": "white", "linewidth": 0.2, "hatch": [*_HATCHES[: len(curves)], ""]}
        axes.stackplot(timeline.rounds, *curves, *others, labels=labels, colors=colours, **look)
        axes.grid(False)
        axes.set_ylim(0, np.sum([*curves, *others], axis=0).max() or 1)
    else:
        for j, (label, curve) in enumerate(zip(labels, curves, strict=True)):
            axes.plot(
                timeline.rounds, curve, _DASHES[j % 4], c=style.COLOURS[j], lw=0.8, label=label
            )
    axes.set_ylabel("weight played" + "\n(standardised columns)" * record.is_standardised)
    return timeline.picture(
        "weights_over_time", "Weights over time", axes, "The largest are named."
    )


def _largest_weights(record: Record) -> style.Picture:
    _, (axes,) = style.panels()
    shown = [each for each in record.largest_weights[:15] if each[1]] or record.largest_weights[:15]
    names, values = zip(*shown[::-1], strict=True)
    colours = [style.COLOURS[0 if value > 0 else 1] for value in values]
    axes.barh(range(len(values)), values, color=colours, zorder=2)
    axes.set_yticks(range(len(values)), [brief(name, 24) for name in names])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_xlabel(_meaning_of_weights(record))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    data = [{"name": name, "value": value} for name, value in shown]
    return style.Picture("largest_weights", "The largest weights", "", axes.figure, data)


def _meaning_of_weights(record: Record) -> str:
    """A folder from before the label was recorded says nothing of the scaling either."""
    label = brief(record.label or "", 16)
    columns = "standardised" if record.is_standardised else "raw"
    weight = f"weight of the {columns} column" if label or record.is_standardised else "weight"
    if record.classes:
        favoured = f"{label} = " * bool(label) + brief(record.classes[0], 16)
        return f"{weight}\n(above 0 favours {favoured})"
    return f"{weight}\n(above 0 raises {label})" if label else weight
