"""A run's record as MLflow's tags, params and metrics."""

import colorsys
import math
import re
from pathlib import Path

from mlflow.entities import Metric, Param

from mdrun import __version__
from mdrun.results import folders
from mdrun.results.record import CURVES, Record
from mdrun.results.text import printable, shown, with_distinct_names
from mdrun.results.tracking.order import rank_tag

PARENT = "mlflow.parentRunId"
LONGEST_TAG, _LONGEST_PARAM, _LONGEST_KEY = 5000, 6000, 240


def identity(sweep_id: str, uid: str, kind: str, version: str = __version__) -> dict[str, str]:
    return {"mdrun.sweep": sweep_id, "mdrun.uid": uid, "mdrun.kind": kind, "mdrun.version": version}


def run_tags(record: Record, sweep_id: str, parent: str | None, grid: str | None) -> dict[str, str]:
    """`grid` is the parent run of the sweep that uploads it, which may only have reused it."""
    tags = identity(sweep_id, record.uid, "run", record.version)
    tags["mlflow.note.content"] = as_markdown(record.description())
    if parent and grid:
        # Tags sort as text, so it follows the runs that have their places.
        tags |= {PARENT: parent, rank_tag(grid): "not yet"}
    if record.message:
        tags["mdrun.error"] = printable(record.message)[:LONGEST_TAG]
    return tags | ({"mdrun.verdict": record.verdict} if record.verdict else {})


def run_name(record: Record) -> str:
    """The UI cuts a name short, so what varies fastest comes first, without its group."""
    fixed, *varied = re.split(r"(?:^| )(?:[a-z_]+[.])?(?=[\w.]+=)", record.name)
    return " ".join([*reversed(varied), fixed]).strip()


def colour(number: int) -> str:
    """The UI would pick one by chance. Hues a golden angle apart stay distinct for longest."""
    shades = colorsys.hls_to_rgb(
        (0.58 + 0.381966 * number) % 1, (0.45, 0.33, 0.6)[number % 3], 0.75
    )
    return "#" + "".join(f"{round(255 * each):02x}" for each in shades)


def as_markdown(text: str) -> str:
    """MLflow renders a description as Markdown, and ours may quote a user's names."""
    escaped = re.sub(r"[\\`*\[\]]|(?<!\w)_|_(?!\w)", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")[:LONGEST_TAG]


def params(record: Record) -> list[Param]:
    given = [*((f"data.{k}", v) for k, v in record.data.items()), *record.params.items()]
    allowed = [(key, re.sub(r"[^\w.-]", "_", key)[:_LONGEST_KEY], value) for key, value in given]
    allowed.sort(key=lambda each: each[0] != each[1])  # A name that is fine as it is keeps it.
    named = with_distinct_names((name, value) for _, name, value in allowed if value is not None)
    return [Param(name, printable(shown(value))[:_LONGEST_PARAM]) for name, value in named.items()]


def metrics(record: Record, folder: Path) -> list[Metric]:
    history, last = folders.load_history(folder), int(record.metrics.get("steps", 0))
    counts = [
        name for name in ("evaluations", "passes") if history.get(name) != history.get("step")
    ]
    curves = [name for name in (*CURVES, "elapsed", *counts, *record.logged) if name in history]
    points = [
        Metric(name, value, record.ended, int(step))
        for name in curves
        for step, value in zip(history["step"], history[name], strict=True)
        if math.isfinite(value)
    ]
    finals = (item for item in record.metrics.items() if item[0] not in curves)
    return points + [Metric(name, value, record.ended, last) for name, value in finals]
