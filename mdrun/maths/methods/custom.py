"""A user's method, run inside the compiled loop."""

import copy
import inspect
import math
import pickle
import random
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mdrun.errors import InputError, MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.bounds.claim import Claim
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.choice import Loaded
from mdrun.maths.methods.mirror_descent import MirrorDescent
from mdrun.maths.needs import OF_TWO_PLAYERS
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod, GameMethod, Method
from mdrun.maths.steps.driver import Driver, GameDriver
from mdrun.maths.steps.run import Run
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import checks


class CustomMethod(CompiledMethod):
    """`function` is a subclass of Method, which is made with `keys`, or an instance of one."""

    name, is_users, may_be_traced = "custom", True, True
    loaded: ClassVar = {"function": Loaded("code")}

    def __init__(self, function: Any = None, **keys: Any) -> None:
        if isinstance(function, type) and issubclass(function, Method):
            function = users_code.construct("method", function, keys)
        if not isinstance(function, Method):
            raise InputError(
                "method=custom needs a subclass of mdrun.Method, such as "
                "method.function=my_file.py:MyMethod."
            )
        self._who = type(function).__name__
        is_inherited = getattr(function.iterate, "__func__", None) in (
            Method.iterate,
            GameMethod.iterate,
        )
        if is_inherited or not inspect.isroutine(function.iterate):
            raise InputError(
                f"{self._who} must define iterate(self, run), which yields its points."
            )
        checks.one_of(f"{self._who}.reports", function.reports, ("mean", "last"))
        self.is_proximal = function.composite is True  # The name may mean something else to it.
        self.plays_both = self.yields_pairs = isinstance(function, GameMethod)
        if self.yields_pairs:
            self.needs = OF_TWO_PLAYERS
        self._pristine = _duplicate(function)  # Each run takes a copy of this, which never runs.
        self.unused: Method | None = None  # The caller's own object, if the first run is to use it.

    def fresh(self) -> Method:
        """A copy of the user's method that has not run."""
        return _duplicate(self._pristine)

    def step(self, run: Recorder) -> None:
        method, self.unused = self.unused or self.fresh(), None
        undrawn, first_seed = pickle.dumps(held := _generators(method)), run.plan.options.seed
        driver = (GameDriver if self.yields_pairs else Driver)(method, run)
        driver.record()

        def restart(seed: int) -> None:
            """Copies of a generator would all draw alike, so another seed reaches those too."""
            fresh = self.fresh()
            for k, each in enumerate(_generators(fresh) if held and seed != first_seed else ()):
                if isinstance(each, random.Random):
                    each.seed(seed + k)
                else:
                    each.state = type(each)(seed + k).state
            driver.again(fresh, seed)

        run.restarts.append(restart)
        if not run.plan.theorem.void:
            run.watched["claim"] = lambda t: np.array([claimed(driver.method, driver.run, t)])
            run.watched["has_drawn"] = lambda t: np.array(
                [run.has_drawn or pickle.dumps(held) != undrawn], dtype=float
            )

    def theorem(self, plan: Plan) -> Theorem:
        return Claim(self._pristine, MirrorDescent().theorem(plan), plan.mode.has_two_players)

    def batches(self) -> bool:
        return False

    def recommended(self, plan: Plan) -> float:
        try:
            return plan.schedule.recommended(plan)
        except MismatchError:  # The method may well need no step size.
            return math.nan


def claimed(method: Method, run: Run, t: int) -> float:
    """The method's own bound after t steps, which is infinite if it claims none."""
    who = f"{type(method).__name__}.bound"
    claim = users_code.call(who, f"at step {t}", method.bound, run, t)
    if isinstance(claim, np.ndarray) and claim.size == 1:
        claim = claim.item()
    if claim is not None and not isinstance(claim, Real):
        raise RunError(
            f"{who} ({users_code.definition(method.bound)}) returned {str(claim)[:60]} at "
            f"step {t}. It must return a number."
        )
    return math.inf if claim is None else float(claim)


def _duplicate(method: Method) -> Method:
    """What one run leaves on the instance must not reach the next."""
    try:
        return copy.deepcopy(method)
    except Exception:  # It holds a module, a file or the like.
        return copy.copy(method)


def _generators(method: Method) -> list[Any]:
    """The random generators that each copy of the method would get a copy of, however deep."""
    memo: dict[int, Any] = {}
    try:
        copy.deepcopy(method, memo)
    except Exception:  # Its copies then share their generators, and so draw differently.
        return []
    visited = memo.get(id(memo), ())  # deepcopy keeps the originals alive there.
    return [each for each in visited if isinstance(each, np.random.BitGenerator | random.Random)]
