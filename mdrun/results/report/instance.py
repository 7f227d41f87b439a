"""The instance that `mdrun stress` or `mdrun prove` found, and how the method played on it."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mdrun.results import folders
from mdrun.results.record import Record
from mdrun.results.report import style
from mdrun.results.report.views import numbers_in
from mdrun.results.text import brief
from mdrun.support.arrays import Matrix

_MOST_LINES, _MOST_DOTS = 4, 40


def instance(record: Record, name: str = "instance") -> style.Picture | None:
    if not (record.stress and record.folder and (record.folder / folders.INSTANCE).exists()):
        return None
    columns, table = numbers_in(record.folder / folders.INSTANCE)
    (_, *names), plays = numbers_in(record.folder / folders.PLAYS)
    is_online = record.value_of("mode") == "online"
    figure, (left, right) = style.panels(2, share=False)
    plays = plays[: len(table) if is_online else None, 1:]
    _draw(right, names, plays)
    right.set(title="The method's point x_t", xlabel="round t" if is_online else "step t")
    if is_online:
        # Losses often change sign each round, and only their sum shows where that leads.
        _draw(left, columns, table.cumsum(axis=0))
        left.set(title="The losses, added up to round t", xlabel="round t")
    else:
        _draw(left, names, table[:, : len(names)], as_image=True)
        left.set(title=f"The vectors in {folders.INSTANCE}", xlabel="row")
    figure.suptitle(style.wrapped(brief(record.stress[0], 300), 6.4), fontsize=8)
    if right.lines:
        style.legend(figure, right.lines)
    named = [{"step": t, **dict(zip(names, x, strict=True))} for t, x in enumerate(plays, 1)]
    return style.Picture(name, "The worst instance", f"Of {record.name}.", figure, named)


def _draw(axes: Any, names: list[str], rows: Matrix, as_image: bool = False) -> None:
    """Each column against the row's number."""
    axes.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    if as_image or len(names) > _MOST_LINES:
        top = np.abs(rows[np.isfinite(rows)]).max(initial=1e-300)
        extent = 0.5, len(rows) + 0.5, len(names) - 0.5, -0.5
        image = axes.imshow(rows.T, "RdBu_r", vmin=-top, vmax=top, aspect="auto", extent=extent)
        every = len(names) // 10 + 1
        axes.set_yticks(range(0, len(names), every), names[::every])
        axes.grid(False)
        axes.figure.colorbar(image, ax=axes)
        return
    for label, column, colour in zip(names, rows.T, style.COLOURS, strict=False):
        marker = "o" if len(rows) <= _MOST_DOTS else ""
        axes.plot(range(1, len(rows) + 1), column, marker=marker, c=colour, lw=0.9, label=label)
