"""x_{t+1} = (1 − a) (Hedge's step from x_t) + a/d"""

import math

from mdrun.errors import InputError, MismatchError
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import OF_HEDGE
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.best_sequence import Sequences
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import checks
from mdrun.support.arrays import Vector


class FixedShare(CompiledMethod):
    """Hedge that hands a `share` of the weight back to all, and so follows a changing best expert.

    `gap_tracking` is against the best sequence of experts with at most `switches` changes.
    """

    needs = OF_HEDGE

    def __init__(self, switches: int = 1, share: float | str = "auto") -> None:
        self.switches = checks.whole("method.switches", switches, least=0)
        self.share = None if share == "auto" else checks.non_negative("method.share", share)
        if self.share is not None and self.share > 0.5:
            raise InputError(f"method.share must be auto or at most 0.5, not {share}.")

    def step(self, run: Recorder) -> None:
        x, sequences = run.x, self._sequences(run.plan)
        g = run.play(x)
        x.set(run.step(x, run.eta * g))
        if sequences.share:
            x.set(run.mix(x, run.start, run.number(sequences.share)))
        sequences.watch(run, g)

    def theorem(self, plan: Plan) -> Theorem:
        return Tracking(self._sequences(plan))

    def recommended(self, plan: Plan) -> float:
        cost = float(self._sequences(plan).cost(plan.steps))
        if math.inf in (cost, variance := plan.constants.variance):
            need = "method.share above 0" if cost == math.inf else "problem.lipschitz, as G"
            raise MismatchError(f"eta=auto needs {need} here. Or give a number such as eta=0.1.")
        return math.sqrt(cost / (variance * plan.steps)) if variance else math.inf

    def figures(self, plan: Plan) -> dict[str, float]:
        constants = plan.constants
        return {
            "eta": constants.eta,
            "G": constants.gradient_bound,
            "R2": constants.squared_radius,
            "share": self._sequences(plan).share,
        }

    def _sequences(self, plan: Plan) -> Sequences:
        return Sequences(plan, self.switches, self.share)


class Tracking(Theorem):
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
