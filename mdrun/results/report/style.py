"""What all figures share: colours that colour-blind readers tell apart, axes and files."""

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from mdrun.results.text import power

# The palette of Okabe and Ito. Its yellow is faint on white, so a dark grey stands in for it.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
MARKERS = "osD^vP<X"
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markeredgewidth": 0.7,
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "lines.markersize": 3.2,
    "text.usetex": False,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
}
_COLUMN, _PAGE, _PANELS_A_ROW = 3.5, 7.2, 3  # A journal's widths, in inches.
_DPI = 240
_NEAR = 30  # On a log scale, a bound that comes within this factor of the curves is kept in view.
ACROSS = {
    "step": "step t",
    "evaluations": "evaluations",
    "seconds": "seconds",
    "passes": "passes over the data",
}


class JournalFigure(Figure):
    """It is saved in our style, whatever Matplotlib's settings are by then."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("dpi", _DPI)
        with drawing(is_handed_over=True):
            super().savefig(*arguments, **options)


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    figure: Figure
    data: Sequence[dict[str, Any]] = ()  # What is drawn, with a row for each point.

    def encoded(self, kind: str) -> bytes:
        out = io.BytesIO()
        quick = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
        self.figure.savefig(out, format=kind, dpi=_DPI, **quick)  # type: ignore[arg-type]
        self.figure.set_layout_engine("none")  # Laying out once is enough.
        return out.getvalue()


@contextmanager
def drawing(is_handed_over: bool = False) -> Iterator[None]:
    """Our settings, which end with the block.

    A figure that only goes to a file has no mathtext, so a $ in a user's name is just that. One
    that is handed to the user has, for their own labels, and names on it go through `literal`.
    """
    settings: Any = _SETTINGS if is_handed_over else _SETTINGS | {"text.parse_math": False}
    levels = {
        logger: logger.level for logger in map(logging.getLogger, ("matplotlib", "fontTools"))
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # Such as a glyph that the font lacks.
        try:
            for logger in levels:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            for logger, level in levels.items():
                logger.setLevel(level)


@contextmanager
def on_screen() -> Iterator[JournalFigure]:
    """A new figure that pyplot manages, so that a notebook shows it. A failure leaves none."""
    from matplotlib import pyplot

    # Before `drawing`, whose end would undo what a notebook's backend sets on its first use.
    figure = pyplot.figure(FigureClass=JournalFigure, layout="constrained")
    assert isinstance(figure, JournalFigure)
    try:
        with drawing(is_handed_over=True):
            yield figure
    except BaseException:
        pyplot.close(figure)
        raise


def panels(
    count: int = 1, share: bool = True, figure: JournalFigure | None = None
) -> tuple[JournalFigure, list[Any]]:
    columns = 2 if count == 4 else min(count, _PANELS_A_ROW)
    rows = math.ceil(count / columns)
    figure = figure or JournalFigure(layout="constrained")
    figure.set_size_inches(_COLUMN if columns == 1 else _PAGE, 0.4 + 2.0 * rows)
    figure.set_layout_engine("constrained", w_pad=0.08)  # Room for a wide last tick label.
    first = figure.add_subplot(rows, columns, 1)
    shared = first if share else None
    others = [figure.add_subplot(rows, columns, i + 1, sharey=shared) for i in range(1, count)]
    return figure, [first, *others]


def legend(figure: Figure, handles: Sequence[Any]) -> None:
    """Below the axes, where it hides no curve. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    labels = [wrapped(handle.get_label(), width - 0.6) for handle in handles]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, min(len(handles), int(width / (0.55 + 0.056 * longest))))
    lines = sum(0.14 + 0.11 * label.count("\n") for label in labels)
    figure.set_size_inches(width, height + lines / len(labels) * math.ceil(len(labels) / columns))
    spacing = {"handlelength": 2.6, "columnspacing": 1.2, "labelspacing": 0.35}
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, **spacing)


def literal(text: str) -> str:
    """So that Matplotlib shows a user's name as it is."""
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def wrapped(text: str, inches: float) -> str:
    return literal(textwrap.fill(text, int(inches / 0.056)))


def bound_of(look: dict[str, Any]) -> dict[str, Any]:
    """A run's bound is dashed and has its marker hollow, which pairs them in grey too."""
    return look | {"linestyle": "--", "linewidth": 0.8, "markerfacecolor": "white"}


def without_rounding(gaps: Any) -> Any:
    """A gap that is 0 up to rounding becomes a hole, as a log scale has no place for it."""
    return np.where((gaps <= 0) & (np.nanmax(gaps) > -1e9 * np.nanmin(gaps)), np.nan, gaps)


def scaled(axes: Any, which: str, values: Any, is_log: bool) -> bool:
    """A log or a linear scale. False if the log scale had to be made linear around 0."""
    if is_log:
        return logarithmic(axes, which, values)
    getattr(axes, f"set_{which}scale")("linear")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(ticker.MaxNLocator(4 if which == "x" else 5, steps=[1, 2, 2.5, 5, 10]))
    # Closer values need more digits than `tick` gives.
    if np.size(values) and np.ptp(values) > 1e-3 * np.abs(values).max():
        axis.set_major_formatter(ticker.FuncFormatter(tick))
    return True


def fit_to(axes: Any, heights: Any, bounds: Sequence[Any]) -> bool:
    """Let the curves set the vertical axis. Returns whether a bound leaves it."""
    bounds = [finite for line in bounds if (finite := line[np.isfinite(line)]).size]
    if not bounds or not np.size(heights):
        return False
    low, high = np.min(heights), np.max(heights)
    if axes.get_yscale() == "linear":
        reach = high + (high - low) / 4
    else:
        reach = max([high, *(2 * line.min() for line in bounds if line.min() < _NEAR * high)])
    if low == reach or max(line.max() for line in bounds) <= reach:
        return False
    low = min(low, *(line.min() for line in bounds))
    transform = axes.yaxis.get_transform()
    ends = transform.transform([low, reach])
    axes.set_ylim(transform.inverted().transform(ends + np.ptp(ends) * np.array([-0.05, 0.05])))
    return True


def logarithmic(axes: Any, which: str, values: Any) -> bool:
    """A log scale. If some values are 0 or less it is linear around 0, and False is returned."""
    values = np.asarray(values, dtype=float)
    sizes, axis = np.abs(values[values != 0]), getattr(axes, f"{which}axis")
    set_scale = getattr(axes, f"set_{which}scale")
    if sizes.size == 0:
        return False
    if is_positive := bool(values.min() > 0):
        set_scale("log")
        decades = math.log10(sizes.max()) - math.log10(sizes.min())
        if decades < 0.5:
            axis.set_major_locator(ticker.MaxNLocator(4))
        else:
            axis.set_major_locator(
                ticker.LogLocator(
                    subs=(1, 2, 5) if decades < (2.5 if which == "y" else 1.6) else (1,)
                )
            )
    else:
        # A gap that changes sign would otherwise spend most of the axis on doing so.
        crosses = values.min() < -1e-12 * sizes.max()
        least = max(float(np.quantile(sizes, 0.1 if crosses else 0)), 1e-12 * sizes.max(), 1e-250)
        set_scale("symlog", linthresh=(edge := 10 ** math.floor(math.log10(least))))
        getattr(axes, f"set_{which}lim")(min(2 * values.min(), -edge), max(2 * values.max(), edge))
    is_wide = is_positive and sizes.max() > 1e5 * sizes.min()  # Then 100 beside 10⁻⁴ looks odd.
    axis.set_major_formatter(ticker.FuncFormatter(power if is_wide else tick))
    axis.set_minor_locator(ticker.NullLocator())
    return is_positive


def tick(value: float, place: Any = None) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:,.5g}".replace("-", "−")
    return power(value)
