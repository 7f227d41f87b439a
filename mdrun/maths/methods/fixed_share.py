"""x_{t+1} = (1 − a) (Hedge's step from x_t) + a/d"""

import math

from mdrun.errors import InputError, MismatchError
from mdrun.maths.bounds.experts import Sequences, Tracking
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import OF_HEDGE
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.best_sequence import watch_best_sequence
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import checks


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
        watch_best_sequence(run, g, sequences.switches)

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
        return Sequences(plan.start.size, plan.steps, self.switches, self.share)
