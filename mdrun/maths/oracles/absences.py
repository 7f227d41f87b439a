"""Experts or assets that take no part in some rounds. A table marks them with NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun.support.arrays import Matrix, Vector


@dataclass(frozen=True)
class Absences:
    """Masks with a row for each round."""

    present: Any
    remaining: Any  # Who may have weight once that round is over.

    @staticmethod
    def of(table: Matrix, are_assets: bool, holds_prices: bool) -> "Absences":
        known = ~np.isnan(table)
        if holds_prices:  # A round needs the price at both of its ends.
            return Absences(known[1:] & known[:-1], known[1:])
        return Absences(known, known if are_assets else np.broadcast_to(True, known.shape))


def filled(table: Matrix, present: Any) -> Matrix:
    """Each gap takes the mean of those present, which changes neither a row's mean nor its range.

    So the bound G in ℓ∞ and the baselines can be worked out as for a table without gaps.
    """
    return np.where(present, table, table.mean(axis=1, where=present, keepdims=True))


def among(weights: Vector, present: Any) -> Matrix:
    """The weights on those present, scaled to sum to 1, or equal weights if they have none."""
    kept = np.where(present, np.maximum(weights, 0.0), 0.0)
    kept = np.where(kept.any(axis=-1, keepdims=True), kept, present)
    return np.asarray(kept / kept.sum(axis=-1, keepdims=True))


def mixed(table: Matrix, present: Any, weights: Vector) -> Vector:
    """What those present say together, in each row."""
    return np.asarray((among(weights, present) * table).sum(axis=1, where=present))
