"""The needs that several parts share."""

import math
from typing import Any

from mdrun.maths.choice import Need
from mdrun.maths.constraints.simplex import is_unit_simplex
from mdrun.maths.users_code import shipped_name


def one_of(group: str, *names: str) -> Need:
    """A subclass that changes what its parent computes is wrapped, and so does not count."""

    def is_met(plan: Any) -> bool:
        if group == "mirror":
            return plan.geometry.shipped_map in names
        part = plan.problem.constraint if group == "constraint" else getattr(plan, group)
        return shipped_name(part) in names

    listed = f"{', '.join(names[:-1])} or {names[-1]}" if names[1:] else names[0]
    return Need(f"{group}={listed}", is_met)


OFFLINE = Need("mode=offline", lambda plan: plan.mode.name == "offline")
NO_PENALTY = Need(
    "no problem.ridge, problem.lasso or penalty", lambda plan: not plan.problem.penalty
)
LINEAR = Need("linear losses (problem=linear)", lambda plan: plan.problem.is_linear)
UNIT_SIMPLEX = Need(
    "constraint=simplex with radius 1 and no cap",
    lambda plan: is_unit_simplex(plan.problem.constraint),
)
NO_KINKS = Need(
    "a Lipschitz gradient, so no kinks",
    lambda plan: plan.problem.is_smooth is not False or plan.mode.is_bilinear,
    "Use a smooth problem such as logistic or squared, or mirror_descent with schedule=fixed.",
)
KNOWN_SMOOTHNESS = Need(
    "a known L",
    lambda plan: plan.smoothness < math.inf,
    "Use schedule=backtracking, which needs none. Or give problem.smoothness for your own "
    "function, or problem.curvature for your own loss.",
)
OF_TWO_PLAYERS = one_of("problem", "game", "saddle"), OFFLINE
OF_A_SADDLE = (
    one_of("method", "mirror_descent", "dual_averaging", "optimistic", "mirror_prox", "custom"),
    Need(
        "a schedule other than smooth, and backtracking only with mirror_prox",
        lambda plan: (
            plan.method.plays_both
            if plan.schedule.searches
            else shipped_name(plan.schedule) != "smooth"
        ),
        "Their theorems are about a minimum. Use method=mirror_prox schedule=backtracking.",
    ),
    Need(
        "no optimum, distance, start=optimum or path=true",
        lambda plan: (
            (plan.options.optimum, plan.options.distance) == (None, None)
            and not (plan.options.starts_at_optimum or plan.options.path)
        ),
        "They speak of one player's minimum. Remove them.",
    ),
)
OF_HEDGE = (
    UNIT_SIMPLEX,
    one_of("mirror", "entropy"),
    one_of("schedule", "fixed"),
    Need("start=center", lambda plan: plan.start.min() == plan.start.max()),
)
WITHOUT_ALPHA = Need(
    "schedule=backtracking, or mirror_descent with schedule=smooth",
    lambda plan: (
        plan.schedule.searches
        or plan.method.is_users
        or (shipped_name(plan.schedule), shipped_name(plan.method)) == ("smooth", "mirror_descent")
    ),
    "Its R² is infinite or it has no α, so no other theorem covers it. mirror=euclidean fits more.",
)
