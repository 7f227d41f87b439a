"""Nemirovski's mirror prox: both players look a step ahead, and then step along what they saw."""

import math

from mdrun.maths.bounds.duality_gap import DualityGap
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import OF_A_GAME, one_of
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.smooth import require_at_most
from mdrun.maths.spectrum import top_second_moment
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.game import Board, Opponent, game_of
from mdrun.maths.steps.vocabulary import Recorder


class MirrorProx(CompiledMethod):
    """The rate 1/T on a zero-sum game. The opponent takes the same map, from the centre."""

    needs = *OF_A_GAME, one_of("mirror", "entropy", "euclidean"), one_of("schedule", "fixed")

    def step(self, run: Recorder) -> None:
        table = Board(run)
        x, y, u, v = run.x, table.y, run.point(), table.reply()
        loss, gain = table.field(x, y)
        u.set(run.step(x, run.eta * loss))
        v.set(run.step(y, -run.eta * gain))
        loss, gain = table.field(u, v)
        x.set(run.step(x, run.eta * loss))
        y.set(run.step(y, -run.eta * gain))
        table.count(u, v, loss.entries)

    def theorem(self, plan: Plan) -> Theorem:
        return DualityGap(Opponent(plan).R2)

    def recommended(self, plan: Plan) -> float:
        return 1 / lipschitz if (lipschitz := _lipschitz(plan)) else math.inf

    def check(self, eta: float, plan: Plan) -> None:
        largest = self.recommended(plan)
        require_at_most(eta, largest, "method=mirror_prox needs eta ≤ 1/L", "Lower eta.")

    def figures(self, plan: Plan) -> dict[str, float]:
        both = plan.theorem.distance(plan.constants)
        return {"eta": plan.constants.eta, "R2": both, "L": _lipschitz(plan)}


def _lipschitz(plan: Plan) -> float:
    game = game_of(plan)
    if plan.geometry.shipped_map == "entropy":
        return float(game.remembered("top entry", lambda: abs(game.losses).max()))
    return math.sqrt(game.replies * game.remembered("top", lambda: top_second_moment(game.losses)))
