"""problem.missing=mean: the training rows' means, in the gaps of any rows."""

import numpy as np

from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column
from mdrun.errors import InputError

Means = list[float | None]  # For each of the features' columns. None is for one of categories.


def means_of(selection: Selection) -> Means | None:
    """Also of complete rows, as those to predict may have gaps."""
    is_sparse = selection.table.sparse is not None
    if is_sparse or selection.goal.is_portfolio or selection.source.missing == "absent":
        return None
    coded = set(selection.categorical)
    return [None if each in coded else _mean(selection, each) for each in selection.features]


def fill(selection: Selection, means: Means | None, rows: str) -> None:
    if selection.source.missing != "mean" or selection.table.sparse is not None:
        return
    if means is None:
        raise InputError(
            "problem.missing=mean needs the training rows' means, which this run did not store. "
            "Repeat the run with that key, or leave the rows out with problem.missing=drop."
        )
    for column, mean in zip(selection.features, means, strict=True):
        if mean is not None and (is_gap := np.isnan(column.values)).any():
            column.values = np.where(is_gap, mean, column.values)
            selection.filled[column.name] = int(is_gap.sum())
    if counts := [f"{name} ({count:,})" for name, count in selection.filled.items()]:
        selection.note(
            f"filled gaps in {rows} with the training rows' mean (problem.missing): "
            f"{enumeration(counts)}."
        )


def _mean(selection: Selection, column: Column) -> float:
    if not np.isnan(mean := column.values.mean()):
        return float(mean)
    if np.isnan(column.values).all():
        raise InputError(
            f"{selection.table.name}: no training row has a value in column {column.name}, so it "
            "has no mean. Leave it out with problem.drop."
        )
    return float(np.nanmean(column.values))
