"""A table of losses as a few phases, each a short pattern of rows that repeats."""

from typing import NamedTuple

import numpy as np

from mdrun.support.arrays import Matrix, Vector

_LONGEST_PATTERN, _MOST_TOLD = 6, 5


class Phase(NamedTuple):
    rounds: int
    pattern: Matrix


def table_of(phases: list[Phase]) -> Matrix:
    parts = [each.pattern[np.arange(each.rounds) % len(each.pattern)] for each in phases]
    return np.concatenate(parts)


def phases_of(table: Matrix) -> list[Phase]:
    """Greedily, by the pattern that repeats for longest."""
    rows = np.unique(table + 0.0, axis=0, return_inverse=True)[1].ravel()  # + 0.0 mends −0.
    phases, first = [], 0
    while first < rows.size:
        rounds, period, rest = 1, 1, rows[first:]
        for length in range(1, min(_LONGEST_PATTERN, rest.size // 2) + 1):
            changes = rest[length:] != rest[:-length]
            span = length + int(changes.argmax()) if changes.any() else rest.size
            if span >= 2 * length and span > rounds:
                rounds, period = span, length
        phases.append(Phase(rounds, table[first : first + period]))
        first += rounds
    return phases


def in_words(table: Matrix) -> str:
    said = [_told(phase, len(table)) for phase in phases_of(table)]
    if len(said) > _MOST_TOLD:
        said[_MOST_TOLD - 1 :] = [f"{len(said) - _MOST_TOLD + 1} more phases, as in its table"]
    return "; then ".join(said)


def row_in_words(row: Vector) -> str:
    entries = ", ".join(f"{entry + 0.0:.3g}" for entry in row[:8]).replace("-", "−")
    return entries if row.size == 1 else f"({entries}{', …' * (row.size > 8)})"


def _told(phase: Phase, total: int) -> str:
    listed = ", ".join(map(row_in_words, phase.pattern))
    if phase.rounds == 1:
        return f"{listed} once"
    return f"repeat {listed}" + f" for {phase.rounds:,} rounds" * (phase.rounds < total)
