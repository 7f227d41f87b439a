"""problem.test as a share: which rows a run never sees."""

from typing import Any

import numpy as np

from mdrun.data import absent, labels
from mdrun.data.selection import Selection
from mdrun.data.source import SplitRule
from mdrun.errors import InputError


def split(selection: Selection, how: SplitRule) -> tuple[Selection, Selection]:
    """The rows to train on and the rows to test on, each in their order."""
    share, height = selection.source.test, selection.table.height
    overlap = int(selection.goal.holds_prices)  # The last price of one part is the other's first.
    total = height - overlap
    if not 0 < (count := round(share * total)) < total:
        raise InputError(
            f"problem.test={share:g} of {total:,} rows leaves none to "
            f"{'train' if count else 'test'} on. Choose another share."
        )
    if how.is_online:
        seen, unseen = np.arange(height - count), np.arange(total - count, height)
        which = f"the last {count:,} of {total:,} rows"
    else:
        unseen = _drawn(_strata(selection), count, how.seed)
        seen = np.setdiff1d(np.arange(height), unseen, assume_unique=True)
        which = f"{unseen.size:,} of {total:,} rows, drawn by the seed"
    selection.note(f"held out {which} (problem.test).")
    training = selection.part(seen)
    absent.repeat_prices(selection)  # The test rows may look back, but not the reverse.
    return training, selection.part(unseen)


def _strata(selection: Selection) -> Any:
    if selection.label is None or selection.goal.label_kind != "class":
        return np.zeros(selection.table.height)
    classes, _ = labels.classes_of(
        selection.label_table, selection.label, selection.source.positive
    )
    return classes.signs(selection.label)


def _drawn(strata: Any, count: int, seed: int) -> Any:
    """Each stratum gives its share of the count, and keeps a row."""
    random, left, drawn = np.random.default_rng(seed), strata.size, []
    for rows in sorted((np.flatnonzero(strata == each) for each in np.unique(strata)), key=len):
        size = min(round(count * rows.size / left), rows.size - 1)
        drawn.append(random.choice(rows, size, replace=False))
        count, left = count - size, left - rows.size
    if not (rows := np.sort(np.concatenate(drawn))).size:
        raise InputError("problem.test can hold nothing out, as each class has one row. Add rows.")
    return rows
