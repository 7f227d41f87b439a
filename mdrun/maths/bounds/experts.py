"""The theorems for weights on experts: against the best one, and against the best sequence."""

import math

import numpy as np

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Radius, Theorem
from mdrun.support.arrays import Vector
from mdrun.support.machine import require_memory


class Sequences:
    """Sequences of experts with at most so many switches, under a prior that switches at the rate
    `share`."""

    def __init__(self, dim: int, steps: int, switches: int, share: float | None = None) -> None:
        self.switches, self._dim = min(switches, steps - 1), dim
        self.share = min(0.5, self.switches / max(steps - 1, 1)) if share is None else share
        floats = 32 * (self.switches + 1) * self._dim
        require_memory(floats, "The best sequence of experts", "Lower method.switches.")

    def cost(self, t: Vector | int) -> Vector:
        """Minus the logarithm of the least prior weight that such a sequence has, over t rounds."""
        switches = np.minimum(self.switches, t - 1)
        a_switch = math.log(self._dim / self.share) if self.share else math.inf
        moving = switches * a_switch if np.any(switches) else 0.0
        staying = -(t - 1 - switches) * math.log1p(-self.share)
        return np.asarray(math.log(self._dim) + moving + staying)

    def gap(self, sums: Sums, t: Vector) -> Vector:
        """The mean regret against the best such sequence, for the linearised losses."""
        return (sums.inner - sums.own["best_sequence"]) / t


class MixabilityGap(Theorem):
    """De Rooij, van Erven, Grünwald and Koolen (2014), Corollary 9. `cost` is log d."""

    title = "AdaHedge"
    formula = "gap ≤ 2G (√(t log d) + (4/3) log d + 2) / t"
    radius = Radius.NONE
    is_watched = True

    def __init__(self, cost: float) -> None:
        self._cost = cost

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return 2 * constants.gradient_bound * (np.sqrt(t * self._cost) + 4 / 3 * self._cost + 2) / t

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return 2 * sums.own["delta"] / t


class SwitchingMixabilityGap(MixabilityGap):
    """The same with the cost C of a sequence for log d. The manual has the proof."""

    title = "AdaHedge with switches"
    formula = "gap ≤ gap_tracking ≤ 2G (√(tC) + (4/3) C + 2) / t"
    promises = (*MixabilityGap.promises, ("gap_tracking", "bound_observed"))

    def __init__(self, cost: float, sequences: Sequences) -> None:
        super().__init__(cost)
        self._sequences = sequences

    def further_curves(self, constants: Constants, sums: Sums, t: Vector) -> dict[str, Vector]:
        curves = {"gap_tracking": self._sequences.gap(sums, t)}
        if not self.obstacle(constants):
            curves["bound_tracking"] = self.bound(constants, sums, t)
        return curves


class Tracking(Theorem):
    """Herbster and Warmuth (1998), for a constant step from equal weights."""

    title = "Fixed share"
    formula = "gap ≤ (R² + (t − 1) log(1/(1 − share)))/(ηt) + ηG²/2"
    is_watched = True

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        if sequences.switches and not sequences.share:
            self.caveat = "No bound_tracking: with method.share=0 no switch can be followed."

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return ((distance - (t - 1) * math.log1p(-self._sequences.share)) / sums.eta + noise) / t

    def further_curves(self, constants: Constants, sums: Sums, t: Vector) -> dict[str, Vector]:
        curves = {"gap_tracking": self._sequences.gap(sums, t)}
        if constants.variance < math.inf and not self.caveat:
            cost = self._sequences.cost(t)
            curves["bound_tracking"] = cost / (sums.eta * t) + sums.eta * constants.variance
        return curves
