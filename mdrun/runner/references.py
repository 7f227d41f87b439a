"""The reference optimum of a large instance, kept in `output` for later jobs and commands."""

import hashlib
import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import fields
from io import BytesIO
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from mdrun import __version__
from mdrun.errors import StorageError
from mdrun.maths.problems.game import Game
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.comparator import reference_for
from mdrun.results import folders
from mdrun.runner.setup import BatchSetup
from mdrun.support import locks

_LEAST_ENTRIES = 200_000


def kept_or_found(
    setup: BatchSetup, output: Path | None, progress: Callable[[float], None]
) -> Reference | NoReference | None:
    """`output` is None for a job that does not see it."""
    plan, problem = setup.plan, setup.plan.problem
    rows = problem.replies if isinstance(problem, Game) else problem.samples
    is_dear = rows * problem.dim >= _LEAST_ENTRIES and plan.options.reference != "none"
    if output is None or not is_dear:
        return reference_for(plan, progress)
    name = hashlib.sha256(f"{setup.reference_key}{__version__}".encode()).hexdigest()[:24]
    file = output / "references" / f"{name}.npz"
    with ExitStack() as stack:
        with suppress(OSError):  # At worst, two jobs both solve.
            file.parent.mkdir(exist_ok=True)
            stack.callback(locks.acquired(file.with_name(f".{name}.lock")).release)
        if kept := _load(file, setup):
            return kept
        if found := reference_for(plan, progress):
            np.savez(content := BytesIO(), **vars(found))
            with suppress(StorageError):
                folders.write_file(file, content.getvalue())
        return found


def _load(file: Path, setup: BatchSetup) -> Reference | None:
    try:
        with np.load(file) as saved:
            point, *figures = (saved[field.name] for field in fields(Reference))
    except (OSError, ValueError, KeyError, EOFError, BadZipFile):
        return None
    kept, target = Reference(point, *(each.item() for each in figures)), setup.plan.target()
    # Another release of NumPy may generate another instance from the same seed.
    value = target.objective(point[None])[0] if point.size == target.dim else math.nan
    return kept if math.isclose(value, kept.value, rel_tol=1e-10) else None
