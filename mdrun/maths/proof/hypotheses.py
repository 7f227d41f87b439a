"""What a proof assumes of the function, and the plan of a run on any such function."""

import math
from dataclasses import dataclass, replace
from typing import cast

from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.norms import Norm
from mdrun.maths.options import Options
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.solver.planning import make_plan, place, with_constants
from mdrun.maths.steps.base import Method
from mdrun.maths.stress.worst import DISTANCE
from mdrun.support import checks

STEPS = 10  # The default.
MOST_STEPS = 40  # The solver's memory grows as T⁴, and is above 1 GB there.


@dataclass
class Hypotheses:
    """The keys under `prove`."""

    functions: str = "lipschitz"
    G: float = 1.0
    L: float = 1.0
    mu: float = 0.0

    def __post_init__(self) -> None:
        checks.one_of("prove.functions", self.functions, ("lipschitz", "smooth", "relative"))
        self.G, self.L = checks.size("prove.G", self.G), checks.size("prove.L", self.L)
        self.mu = checks.non_negative("prove.mu", self.mu)
        if self.mu and (self.functions != "smooth" or self.mu >= self.L):
            raise InputError("prove.mu needs prove.functions=smooth, and must lie below prove.L.")


class AnyFunction(Oracle):
    """It tells a method the constants of the class, and is never evaluated."""

    name, is_hypothetical, states_smoothness = "prove", True, True

    def __init__(self, hypotheses: Hypotheses, alpha: float = 1.0) -> None:
        self.hypotheses, self._alpha = hypotheses, alpha
        self.is_smooth = hypotheses.functions != "lipschitz"
        self.lipschitz = None if self.is_smooth else hypotheses.G

    def smoothness(self, norm: Norm) -> float:
        """A method's L is one for which (L/α) Φ − f is convex."""
        factors = {"lipschitz": math.inf, "smooth": 1.0, "relative": self._alpha}
        return factors[self.hypotheses.functions] * self.hypotheses.L


def hypotheses_of(plan: Plan) -> Hypotheses:
    return cast(AnyFunction, plan.problem).hypotheses


def proof_plan(
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule,
    method: Method,
    options: Options,
    hypotheses: Hypotheses,
) -> Plan:
    """This is quick, and raises whatever does not fit."""
    mode, functions = options.mode or "offline", hypotheses.functions
    steps = STEPS if options.steps == "auto" else int(options.steps)
    is_covered = mode == "offline" or (mode, functions) == ("online", "lipschitz")
    if not is_covered or options.feedback != "full" or not constraint.holds_vectors:
        raise MismatchError(
            "prove covers mode=offline, and mode=online with full feedback and "
            "prove.functions=lipschitz, on sets of vectors."
        )
    if steps > MOST_STEPS:
        raise InputError(
            f"prove takes at most {MOST_STEPS} steps, as its memory grows with T⁴. Lower steps, "
            "or search a longer run with mdrun stress."
        )
    if (options.tol, options.optimum, options.instance_seed) != (None, None, None):
        raise MismatchError("prove has no one problem. Remove tol, optimum and instance_seed.")
    distance = DISTANCE if options.distance is None and not constraint.bounded else options.distance
    options = replace(options, mode=mode, steps=steps, distance=distance, checkpoints="all")
    alpha = mirror.on(constraint, options.dim).alpha if functions == "relative" else 1.0
    problem = place(AnyFunction(hypotheses, alpha), constraint, options)
    plan = with_constants(make_plan(problem, mirror, schedule, method, options), None)
    if why := plan.geometry.unproven or _misfit(plan):
        raise MismatchError(f"There is no proof for mirror={mirror.name} here: {why}.")
    return plan


def _misfit(plan: Plan) -> str | None:
    hypotheses = hypotheses_of(plan)
    if not 0 < plan.constants.squared_radius < math.inf:
        return f"R² is {plan.constants.squared_radius:g}. Give a distance, such as distance=0.5"
    if hypotheses.functions != "relative" and not plan.geometry.has_alpha:
        return "it has no α on this set. Use prove.functions=relative"
    if hypotheses.mu and not plan.geometry.is_round:
        return "prove.mu is for mirror=euclidean"
    return None
