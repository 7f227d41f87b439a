"""The notes of many runs, as a list that is short enough to read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"(?<![\w./-])-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?![\w/]|\.\w)")
# The readers' words for rows, columns and cells that a run does not use.
_LOST_DATA = re.compile(r"\b(?:left out|ignored)\b")
_MOST_ALIKE = 3


def counted(runs: Iterable[Sequence[str]], merge: bool) -> list[tuple[str, int]]:
    """Each note once, with its number of runs.

    With `merge`, which needs a summary.csv, one note stands for many that differ only in their
    numbers. A note about lost data stands for itself alone.
    """
    kinds: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for run, notes in enumerate(runs):
        for note in notes:
            kind = _NUMBER.sub("#", note) if merge and not _LOST_DATA.search(note) else note
            kinds[kind][note].add(run)
    found = []
    for alike in kinds.values():
        if len(alike) <= _MOST_ALIKE:
            found += [(note, len(noted)) for note, noted in alike.items()]
        else:
            more = f"(summary.csv has {len(alike) - 1:,} more like this, with other numbers.)"
            found.append((f"{next(iter(alike))} {more}", len(set().union(*alike.values()))))
    return found
