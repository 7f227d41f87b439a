"""η_t = η · rate(t), for a user's rate."""

import copy
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mdrun.errors import InputError, RunError
from mdrun.maths import users_code
from mdrun.maths.choice import Loaded
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.plan import Plan, Rates
from mdrun.maths.schedules.base import CompiledSchedule, Schedule, balanced_step
from mdrun.support.arrays import Vector
from mdrun.support.machine import require_memory


class CustomSchedule(CompiledSchedule):
    """`function(t)` is η_t / eta. It may also be a subclass of Schedule, made with `keys`.

    A function whose second argument is `steps`, with no default, gets the horizon T there.
    `auto` is the step that minimises the bound at the horizon.
    """

    name = "custom"
    loaded: ClassVar = {"function": Loaded("code")}
    _rates: Vector  # For t = 1 … T + 1. Knowing them all tells which theorem covers them.
    _fault: RunError | None = None  # It fails the run, not the sweep that is being checked.

    def __init__(self, function: Any = None, **keys: Any) -> None:
        if isinstance(function, type) and issubclass(function, Schedule):
            function, keys = users_code.construct("schedule", function, keys), {}
        self._function: Callable[..., Any] = getattr(function, "rate", function)
        self._keys = keys
        if not callable(self._function):
            raise InputError(
                "schedule=custom needs a function of t, such as schedule.function=my_file.py:rate."
            )
        users_code.check_keys("schedule", self._function, keys)

    def rate(self, t: int) -> float:
        who = f"The schedule {users_code.title(self._function)}"
        rate = users_code.call(who, f"at t = {t}", lambda: self._function(t, **self._keys))
        if isinstance(rate, np.ndarray) and rate.ndim == 0:
            rate = rate.item()
        if not (isinstance(rate, Real) and 0 <= float(rate) < 1e100 and (t > 1 or float(rate) > 0)):
            raise RunError(
                f"{who} ({users_code.definition(self._function)}) returned {str(rate)[:60]} at "
                f"t = {t}. It must return a finite number: above 0 at t = 1, and never below 0."
            )
        return float(rate)

    def over(self, steps: int) -> CompiledSchedule:
        require_memory(2 * steps, "The steps of schedule=custom", "Lower steps.")
        tabled = copy.copy(self)
        if _takes_horizon(self._function):
            tabled._keys = {"steps": steps} | self._keys
        try:
            rates = np.fromiter(map(tabled.rate, range(1, steps + 1)), float, steps)
        except RunError as fault:
            rates, tabled._fault = np.ones(steps), fault
        try:  # Only dual averaging's next point takes η_{T+1}, which a function need not have.
            following = tabled.rate(steps + 1)
        except RunError:
            following = rates[-1]
        tabled._rates = np.append(rates, following)
        tabled.is_constant = bool(np.all(rates == rates[0]))
        tabled.never_rises = bool(np.all(np.diff(rates) <= 0))
        tabled.stalls = not rates.all()
        return tabled

    def recommended(self, plan: Plan) -> float:
        rates = self._rates[:-1]
        if plan.mode.is_online or plan.method.uses_next_eta:
            return balanced_step(plan, (rates[-1] or rates.mean()) * rates.sum())
        return balanced_step(plan, math.fsum(rates**2))

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        if self._fault:
            raise self._fault
        return [_look_up(self._rates, rates.base, rates.now, rates.next)]


def _takes_horizon(function: Callable[..., Any]) -> bool:
    """A `steps` with a default is a setting of the user's, such as the length of a warm-up."""
    if (users_code.keys_of(function) or [])[:1] != ["steps"]:
        return False
    steps = users_code.signature_of(function).parameters["steps"]
    return steps.default is steps.empty


@Kernel
def _look_up(t: int, table: Vector, base: Vector, now: Vector, following: Vector) -> None:
    for k in range(base.size):
        now[k], following[k] = base[k] * table[t - 1], base[k] * table[t]
