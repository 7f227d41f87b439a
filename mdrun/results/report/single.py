"""One run's gap under its bounds."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mdrun.errors import InputError
from mdrun.results import folders
from mdrun.results.controls import Controls
from mdrun.results.grouping import Group
from mdrun.results.record import Record
from mdrun.results.report import answers, style
from mdrun.results.report.curves import logged_curves
from mdrun.results.report.instance import instance
from mdrun.results.report.paths import paths
from mdrun.results.report.views import View

_LINES = {
    "bound_tracking": ("--", style.COLOURS[3], 0.6),
    "gap_tracking": ("-", style.COLOURS[3], 0.6),
    "gap_certified_last": (":", style.COLOURS[3], 1.1),
    "bound": ("--", style.COLOURS[1], 1.1),
    "bound_observed": ("-.", style.COLOURS[4], 1.1),
    "gap_certified": (":", style.COLOURS[2], 2.2),
    "gap": ("-", style.COLOURS[0], 1.1),
}
_RUN, _BOUND = "mdrun-run", "mdrun-bound"  # A line's gid, by which a later call finds it.


def draw_run(
    axes: Any, history: Mapping[str, Any], controls: Controls, label: str | None = None
) -> None:
    """A run alone shows all its gaps and bounds. With a label, or beside another run, it shows
    one curve and its bound, in a colour and a marker of its own."""
    controls.check_curves(history)
    earlier = sum(line.get_gid() == _RUN for line in axes.lines)
    main = next((name for name in ("gap", "gap_certified") if name in history), "objective")
    view = View(controls.y or main, controls)
    curves = {view.metric: np.asarray(history[view.metric], dtype=float)}
    if controls.y and not np.isfinite(curves[view.metric]).any():
        raise InputError(f"The curve {view.metric} has no finite value. Choose another with y.")
    if view.bound and view.bound in history:
        factor = np.asarray(history["step"]) if view.is_regret else 1
        curves[view.bound] = np.asarray(history[view.bound]) * factor
    is_alone = label is None and not earlier
    if is_alone and controls.y is None:
        wanted = (name for name in _LINES if controls.bounds or not name.startswith("bound"))
        curves = {name: history[name] for name in wanted if name in history} or curves
    label = f"run {earlier + 1}" if label is None else label
    names = {name: name if is_alone else f"{label}, {name}" for name in curves}
    names |= {} if is_alone else {view.metric: label}
    controls.check_labels(list(names.values()))
    own, x = _free_look(axes, earlier), history[controls.across]
    for name, values in curves.items():
        if is_alone:
            line, colour, width = _LINES.get(name, _LINES["gap"])
            look = {
                "ls": line,
                "color": colour,
                "lw": width,
                "marker": "o" * int(np.isfinite(values).sum() == 1),
            }
        else:
            look = own | {"markevery": 0.2 if len(x) > 5 else 1}
            look = look if name == view.metric else style.bound_of(look)
        gid = _RUN if name == view.metric else _BOUND
        shown = controls.labels.get(names[name], names[name])
        is_ours = isinstance(axes.figure, style.JournalFigure)  # Other axes keep their own ways.
        axes.plot(x, values, label=style.literal(shown) if is_ours else shown, gid=gid, **look)
    _scale_to_all_runs(axes, view.scale)
    axes.set_xlabel(style.ACROSS[controls.x])
    if controls.y or not is_alone:
        axes.set_ylabel(view.title)


def _free_look(axes: Any, earlier: int) -> dict[str, Any]:
    """The colour that is used least on these axes, and the next marker."""
    used = [str(line.get_color()) for line in axes.lines]
    marker = style.MARKERS[earlier % len(style.MARKERS)]
    return {"color": min(style.COLOURS, key=used.count), "marker": marker}


def _scale_to_all_runs(axes: Any, scale: str) -> None:
    ours = [line.get_xydata() for line in axes.lines if line.get_gid() in (_RUN, _BOUND)]
    points = np.concatenate(ours)
    x, y = points[np.isfinite(points).all(axis=1)].T
    axes.set_autoscaley_on(True)
    style.scaled(axes, "x", x, is_log=scale == "loglog")
    style.scaled(axes, "y", y, is_log=scale != "linear")


def plot_run(
    axes: Axes | None, history: Mapping[str, Any], controls: Controls, label: str | None
) -> Axes:
    """On the caller's axes in their style, or else on a new pyplot figure in ours."""
    if not isinstance(label, str | None):
        raise InputError(f"label is the run's name in the legend, so it is text, not {label!r}.")
    if axes is None:
        with style.on_screen() as figure:
            return plot_run(style.panels(figure=figure)[1][0], history, controls, label)
    if not isinstance(axes, Axes):
        raise InputError(
            f"plot draws on Matplotlib's axes, not on a {type(axes).__name__}. "
            "Name the other arguments, as in plot(y='gap', label='mine')."
        )
    is_ours = isinstance(axes.figure, style.JournalFigure)
    with style.drawing(is_handed_over=True) if is_ours else nullcontext():
        draw_run(axes, history, controls, label)
        axes.legend(frameon=False)
    return axes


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
    draw_run(axes, history, Controls())
    axes.set_title(style.wrapped(record.name, 2.4))
    style.legend(figure, axes.lines[::-1])
    yield style.Picture("gap", record.name, "", figure)
    yield paths([("", record)])
    yield from answers.pictures(record)
    yield from logged_curves([Group({}, [record])], Controls())
