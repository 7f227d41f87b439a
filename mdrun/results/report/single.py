"""One run's gap under its bounds."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mdrun.results import folders
from mdrun.results.ranking import Group
from mdrun.results.record import Record
from mdrun.results.report import answers, style
from mdrun.results.report.curves import logged_curves
from mdrun.results.report.instance import instance
from mdrun.results.report.paths import paths

_LINES = {
    "bound_tracking": ("--", style.COLOURS[3], 0.6),
    "gap_tracking": ("-", style.COLOURS[3], 0.6),
    "gap_certified_last": (":", style.COLOURS[3], 1.1),
    "bound": ("--", style.COLOURS[1], 1.1),
    "bound_observed": ("-.", style.COLOURS[4], 1.1),
    "gap_certified": (":", style.COLOURS[2], 2.2),
    "gap": ("-", style.COLOURS[0], 1.1),
}


def draw_run(axes: Any, history: Mapping[str, Any]) -> None:
    names = [name for name in _LINES if name in history] or ["objective"]
    dot = "o" if len(history["step"]) == 1 else ""
    for name in names:
        line, colour, width = _LINES.get(name, _LINES["gap"])
        axes.plot(history["step"], history[name], line + dot, c=colour, lw=width, label=name)
    style.logarithmic(axes, "x", history["step"])
    style.logarithmic(axes, "y", [value for name in names for value in history[name]])
    axes.set_xlabel("step t")


def save_run_plots(record: Record) -> Path | None:
    """The path of the first, which is that of a search's instance, or else of the gap."""
    if record.folder is None:
        return None
    history, saved = folders.load_history(record.folder), []
    with style.drawing():
        for picture in filter(None, (instance(record), *_of_history(record, history))):
            saved.append(record.folder / f"{picture.name}.png")
            folders.write_file(saved[-1], picture.encoded("png"))
    return saved[0] if saved else None


def _of_history(record: Record, history: Mapping[str, Any]) -> Iterator[style.Picture | None]:
    if not history:
        return
    figure, (axes,) = style.panels()
    draw_run(axes, history)
    axes.set_title(style.wrapped(record.name, 2.4))
    style.legend(figure, axes.lines[::-1])
    yield style.Picture("gap", record.name, "", figure)
    yield paths([("", record)])
    yield from answers.pictures(record)
    yield from logged_curves([Group({}, [record])])
