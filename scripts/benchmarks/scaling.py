"""Time and memory against d and T. Each size runs in a process of its own."""

import multiprocessing
import resource
import statistics

from benchmarks.timing import heading, row

SIZES = [(100, 10**t) for t in (4, 6)] + [(10**d, 100) for d in (4, 5, 6)]


def measure(mirror: str, dim: int, steps: int) -> tuple[float, float]:
    import mdrun

    parts = mdrun.L1(), mdrun.Simplex(), getattr(mdrun, mirror)()
    options = {"dim": dim, "steps": steps, "checkpoints": 2}
    seconds = statistics.median(mdrun.solve(*parts, **options).metrics["seconds"] for _ in range(3))
    return 1e9 * seconds / (dim * steps), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    columns = ["d", "T", "entropy, ns", "its peak MB", "euclidean, ns", "its peak MB"]
    heading("`l1` on the simplex: time for each entry and step, and the process's memory", columns)
    # A spawned process would start with this one's peak memory on its record.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        for size in SIZES:
            both = (pool.apply(measure, (mirror, *size)) for mirror in ("Entropy", "Euclidean"))
            row(*(f"{each:,}" for each in size), *(figure for pair in both for figure in pair))
