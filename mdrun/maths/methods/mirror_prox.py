"""Mirror prox: both players look a step ahead, and then step along the gradient that they saw.

    w_t = P(z_t, η F(z_t))     z_{t+1} = P(z_t, η F(w_t))     with z = (x, y) and F = (∂x, −∂y)

If F is L-Lipschitz and η ≤ 1/L, the mean of the w_t has the rate 1/T. Source: Nemirovski (2004).
"""

import math
from dataclasses import replace
from typing import Any

from mdrun.maths.bounds.duality_gap import DualityGap
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.choice import Need
from mdrun.maths.needs import OF_TWO_PLAYERS, one_of
from mdrun.maths.plan import Plan, ScheduleRules
from mdrun.maths.schedules.smooth import SHORTER_OR_SEARCHED, require_at_most
from mdrun.maths.spectrum import top_second_moment
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.line_search import LineSearch
from mdrun.maths.steps.vocabulary import Recorder


class MirrorProx(CompiledMethod):
    """The rate 1/T on a zero-sum game or a smooth saddle problem."""

    plays_both = True
    needs = (
        *(*OF_TWO_PLAYERS, one_of("schedule", "fixed", "backtracking")),
        Need(
            "a known L, unless it backtracks",
            lambda plan: plan.schedule.searches or _lipschitz(plan) < math.inf,
            "Give problem.smoothness, or use schedule=backtracking. For a game, mdrun knows the L "
            "of mirror=entropy and euclidean.",
        ),
    )

    def step(self, run: Recorder) -> None:
        z, w = run.x, run.point()
        w.set(run.step(z, run.eta * run.direction(run.evaluate(z).gradient)))
        z.set(run.step(z, run.eta * run.play(w)))

    def under(self, schedule: ScheduleRules) -> CompiledMethod:
        return SearchingProx() if schedule.searches else self

    def theorem(self, plan: Plan) -> Theorem:
        both, opponents = plan.mode.looped(plan), 0.0
        if both is not plan:
            theirs = both.geometry.mirror.parts[1]
            opponents = max(0.0, theirs.squared_radius(both.start[plan.start.size :]))
        return DualityGap(opponents, plan.schedule.searches)

    def recommended(self, plan: Plan) -> float:
        if plan.schedule.searches:
            return 1.0
        return 1 / lipschitz if (lipschitz := _lipschitz(plan)) else math.inf

    def check(self, eta: float, plan: Plan) -> None:
        if not plan.schedule.searches:
            need = "method=mirror_prox needs eta ≤ 1/L"
            require_at_most(eta, self.recommended(plan), need, SHORTER_OR_SEARCHED)

    def figures(self, plan: Plan) -> dict[str, float]:
        both = plan.theorem.distance(plan.constants)
        return {"eta": plan.constants.eta, "R2": both, "L": _lipschitz(plan)}


class SearchingProx(MirrorProx):
    """A trial passes if η <F(w) − F(z), w − z⁺> ≤ D(w, z) + D(z⁺, w)."""

    name = "mirror_prox"

    def step(self, run: Recorder) -> None:
        z, w, next_z, search = run.x, run.point(), run.point(), LineSearch(run)
        here = run.evaluate(z)
        with search.trials() as eta:
            w.set(run.step(z, eta * run.direction(here.gradient)))
            ahead = run.evaluate(w, is_trial=True)
            next_z.set(run.step(z, eta * run.direction(ahead.gradient)))
            allowance = (run.divergence(w, z) + run.divergence(next_z, w)) / eta
            search.test(replace(here, point=next_z.entries), ahead, allowance, by_values=False)
        run.count(ahead, weight=eta)
        z.set(next_z)


def _lipschitz(plan: Any) -> float:
    """L: a saddle problem's own, or that of a game in the norm of the map."""
    game, mirror = plan.problem, plan.geometry.shipped_map
    if not plan.mode.is_bilinear or mirror not in ("entropy", "euclidean"):
        return float(plan.smoothness)
    if mirror == "entropy":
        return float(game.remembered("top entry", lambda: abs(game.losses).max()))
    return math.sqrt(game.replies * game.remembered("top", lambda: top_second_moment(game.losses)))
