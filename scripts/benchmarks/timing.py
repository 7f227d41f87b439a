"""Medians of interleaved repeats, so that a noisy moment hits every contender alike."""

import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np

REPEATS = 7


def medians(calls: dict[str, Callable[[], object]], repeats: int = REPEATS) -> dict[str, float]:
    """Seconds for each call. The callers have run each once already, which compiles it."""
    taken: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(repeats):
        for name, call in calls.items():
            began = time.perf_counter()
            call()
            taken[name].append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in taken.items()}


def require_agreement(what: str, ours: object, theirs: object, tolerance: float = 1e-8) -> None:
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if not (error := np.abs(ours - theirs).max() / np.abs(theirs).max()) <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {error:.2g}, so no times are compared.")


def heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    texts = (f"{float(f'{c:.3g}'):,g}" if isinstance(c, float) else str(c) for c in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):g}×"
