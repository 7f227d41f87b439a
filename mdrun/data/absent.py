"""problem.missing=absent: a gap stays NaN, for an expert or an asset that is not in that round."""

from typing import Any

import numpy as np

from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column
from mdrun.errors import InputError


def applies(selection: Selection) -> bool:
    return selection.source.missing == "absent"


def refuse_what_are_no_experts(selection: Selection) -> None:
    if not applies(selection):
        return
    source, words = selection.source, enumeration([each.name for each in selection.categorical])
    faults = {
        "the data is sparse, and so has no gaps. Remove problem.missing": (
            selection.table.sparse is not None
        ),
        "a classifier's columns are features. Set problem.missing=mean": (
            selection.goal.label_kind == "class"
        ),
        f"{words} holds categories. Leave that out with problem.drop": words,
        "problem.standardize would change what they say. Set it to false": source.standardize,
        "problem.intercept is none. Set it to false": source.intercept,
    }
    for fault in (fault for fault, is_there in faults.items() if is_there):
        raise InputError(
            f"problem.missing=absent takes each column for a forecaster or an asset, but {fault}."
        )


def deserted_rows(selection: Selection) -> Any:
    return ~_known(selection).any(axis=0)


def count_deserted_rows(selection: Selection, gaps: dict[Column, Any]) -> None:
    """Add them to the gaps that cost a row. Among prices they may be holidays, and stay."""
    if (
        applies(selection)
        and not selection.goal.holds_prices
        and (rows := deserted_rows(selection)).any()
    ):
        gaps |= dict.fromkeys(selection.features, rows)


def repeat_prices(selection: Selection) -> None:
    """In the gaps between an asset's first price and its last."""
    if not (applies(selection) and selection.goal.holds_prices):
        return
    for column in selection.features:
        known = np.flatnonzero(~np.isnan(column.values))
        if known.size and known.size <= known[-1] - known[0]:
            rows, between = np.arange(column.values.size), np.arange(known[0], known[-1])
            rows[between] = known[np.searchsorted(known, between, side="right") - 1]
            column.take(rows)
            selection.note("repeated the price before, in a gap between two (problem.missing).")


def settle_prices(selection: Selection) -> None:
    """This comes after the test rows are set aside, as they must not say who is still listed."""
    if not (applies(selection) and selection.goal.holds_prices):
        return
    repeat_prices(selection)
    if (deserted := deserted_rows(selection)).any():
        selection.note(f"left out {deserted.sum():,} rows in which no asset is listed.")
        selection.take_rows(np.flatnonzero(~deserted))
    known, table = _known(selection), selection.table
    for row in np.flatnonzero(~(known[:, 1:] & known[:, :-1]).any(axis=0))[:1].tolist():
        raise InputError(
            f"{table.name}: no asset has a price in both row {table.row_number(row)} and row "
            f"{table.row_number(row + 1)}, so the money has nowhere to be. Add a column for cash, "
            "with the price 1."
        )


def leave_out_those_never_present(training: Selection, test: Selection | None) -> None:
    """Or else a column that begins in the test rows would take weight from the others."""
    if not applies(training):
        return
    is_seen = _known(training).any(axis=1)
    if not is_seen.any():
        raise InputError(f"{training.table.name} has only gaps to train on. Lower problem.test.")
    if test is not None:
        test.features = [each for each, seen in zip(test.features, is_seen, strict=True) if seen]
    unseen = [each for each, seen in zip(training.features, is_seen, strict=True) if not seen]
    if unseen:
        training.left_out |= dict.fromkeys(unseen, "never present")
        training.features = [each for each in training.features if each not in unseen]
        names = enumeration([each.name for each in unseen])
        training.note(f"left out column {names}, which is absent from all training rows.")


def settle_new_rows(selection: Selection) -> None:
    """Test rows or rows to predict, once it is known which columns the run has."""
    if applies(selection) and not selection.goal.holds_prices:
        deserted = deserted_rows(selection)
        if deserted.any() and not deserted.all():
            selection.note(f"left out {deserted.sum():,} rows with none of the run's columns.")
            selection.take_rows(np.flatnonzero(~deserted))
    if applies(selection) and deserted_rows(selection).all():
        raise InputError(
            f"{selection.table.name}: all the run's columns are absent from all the new rows. "
            "Give rows in which one of them is present."
        )
    settle_prices(selection)


def _known(selection: Selection) -> Any:
    """A row for each feature."""
    return np.array([~np.isnan(column.values) for column in selection.features])
