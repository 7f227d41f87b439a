"""rounds.csv and weights.csv, written as the rounds come, and timeline.csv, a sample to draw."""

import io
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mdrun.results.folders import TIMELINE, Files
from mdrun.results.text import as_cell, csv_bytes
from mdrun.support.arrays import Indices, Matrix, Vector

# Columns of the timeline.
WEIGHT, OTHERS, DAYS = "weight:", "weights of the others", "days since 1970"
_SAMPLES, _NAMED_WEIGHTS, _WIDEST_SAMPLED = 600, 8, 10_000


@dataclass(frozen=True)
class RoundsWanted:
    steps: int
    rows: int  # The rounds cycle through this many.
    names: Sequence[str]
    dates: Sequence[str] | None  # The last `rows` of them are those of the rounds.
    writes_rounds: bool
    writes_weights: bool

    @property
    def sampling(self) -> int:
        return -(-self.steps // _SAMPLES)

    @cached_property
    def sampled(self) -> Indices:
        return np.arange(self.steps, 0, -self.sampling)[::-1]

    def are_sampled(self, rounds: Indices) -> Any:
        return (self.steps - rounds) % self.sampling == 0

    def dated(self, rounds: Indices) -> dict[str, Any]:
        if (dates := self.dates) is None:
            return {"round": rounds}
        rows = (rounds - 1) % self.rows + len(dates) - self.rows
        return {"round": rounds, "date": [dates[row] for row in rows.tolist()]}


class RoundFiles:
    """The sink of one run: the solver hands it the rounds and the points."""

    def __init__(self, wanted: RoundsWanted, folder: Path) -> None:
        self.wanted, self._folder = wanted, folder
        sampled = wanted.sampling if len(wanted.names) <= _WIDEST_SAMPLED else 0
        self.stride = 1 if wanted.writes_weights else sampled
        self._samples_points = bool(sampled)

    def take_rounds(self, rounds: Indices, columns: dict[str, Vector]) -> None:
        if rounds[0] == 1:
            self._samples: dict[str, list[Any]] = defaultdict(list)
            self._written: dict[str, Path | None] = {}
            self.faults: list[str] = []
        chosen = self.wanted.are_sampled(rounds)
        for name, values in columns.items():
            self._samples[name].append(values[chosen])
        if self.wanted.writes_rounds:
            table = self.wanted.dated(rounds) | dict(map(_as_written, columns.items()))
            self._append("rounds.csv", list(table), list(table.values()))

    def take_points(self, rounds: Indices, points: Matrix) -> None:
        if self._samples_points:
            self._samples[WEIGHT].append(points[self.wanted.are_sampled(rounds)])
        if self.wanted.writes_weights:
            self._append("weights.csv", ["round", *self.wanted.names], [rounds, *points.T])

    def files(self, baselines: dict[str, Vector]) -> Files:
        """`baselines` are further columns of the timeline."""
        samples = {name: np.concatenate(parts) for name, parts in self._samples.items()}
        weights = self._largest(samples.pop(WEIGHT)) if WEIGHT in samples else []
        table = [*(self.wanted.dated(self.wanted.sampled) | samples | baselines).items(), *weights]
        header, columns = zip(*table, strict=True)
        written = {name: path for name, path in self._written.items() if path}
        return {TIMELINE: csv_bytes(header, ()) + _lines(columns), **written}

    def _largest(self, points: Matrix) -> list[tuple[str, Vector]]:
        """The weights that matter most over the run or at some time in it, and the rest as one."""
        order = np.argsort(-(points**2).mean(axis=0), kind="stable")
        named, rest = np.sort(order[:_NAMED_WEIGHTS]), order[_NAMED_WEIGHTS:]
        columns = [(WEIGHT + self.wanted.names[j], points[:, j]) for j in named.tolist()]
        is_stacked = rest.size and points.min() >= 0
        return columns + ([(OTHERS, points[:, rest].sum(axis=1))] if is_stacked else [])

    def _append(self, name: str, header: list[str], columns: Sequence[Any]) -> None:
        path, is_new = self._folder / name, name not in self._written
        if self._written.setdefault(name, path) is None:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with path.open("wb" if is_new else "ab") as file:
                file.write((csv_bytes(header, ()) if is_new else b"") + _lines(columns))
        except OSError as error:
            self._written[name] = None
            self.faults.append(f"No {name}, as it could not be written: {error.strerror}.")
            with suppress(OSError):
                path.unlink()


def _as_written(column: tuple[str, Vector]) -> tuple[str, Vector]:
    name, values = column
    return (name.removeprefix("log_"), np.exp(values)) if name.startswith("log_") else column


def _lines(columns: Sequence[Any]) -> bytes:
    """Arrow writes numbers ten times as fast as Python does, and as exactly."""
    import pyarrow as pa
    from pyarrow import csv

    cells = [list(map(as_cell, each)) if isinstance(each, list) else each for each in columns]
    texts = "".join("".join(each) for each in cells if isinstance(each, list))
    quoting = "needed" if any(mark in texts for mark in ',"\r\n') else "none"
    table, out = pa.table(cells, names=[""] * len(cells)), io.BytesIO()
    csv.write_csv(table, out, csv.WriteOptions(include_header=False, quoting_style=quoting))
    return out.getvalue()
