"""A user's subclass of one of our problems, of whose parent only what still applies is kept."""

from typing import Any

from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.constraints import subclassed
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.protocols import Rounds
from mdrun.maths.problems.table import TableProblem

_DOCUMENTED = "evaluate", "gradient_bound", "smoothness", "minimizer"


def placed(problem: Problem, constraint: Constraint, setting: Setting) -> Problem:
    """The instance on this set, as the problem's own documented methods describe it."""
    given = problem.copy_on(subclassed.honoured(constraint), setting)
    instance, parent = given.instance(setting), users_code.shipped_parent(given)
    own = users_code.overrides(given, *_DOCUMENTED)
    if not own or (instance is given and type(given).oracle is Problem.oracle):
        return instance
    if instance is not given:  # Then super() must reach the problem that the parent hands over to.
        bridge = {name: staticmethod(getattr(instance, name)) for name in _DOCUMENTED}
        inherited = type(parent.__name__, (parent,), bridge)
        given.__class__ = type(type(given).__name__, (type(given), inherited), {})
    if "evaluate" not in own:
        vars(instance).update({name: getattr(given, name) for name in own if instance is not given})
        return instance
    if setting.online and isinstance(instance, Rounds):
        raise MismatchError(
            f"{type(problem).__name__} overrides evaluate, which is the whole objective and says "
            "nothing of a round's loss. Use mode=offline."
        )
    return _Overridden(given, own)


class _Overridden(TableProblem):
    """Another `evaluate` makes another function, which no kernel or closed form of ours knows."""

    def __init__(self, given: Any, own: set[str]) -> None:
        vars(self).update(vars(given), name=given.name, _remembered={})
        self.weighs_rows = getattr(given, "weighs_rows", False)
        self._who = f"{type(given).__name__}.evaluate"
        vars(self).update({name: getattr(given, name) for name in own})

    def _evaluator(self) -> str:
        return self._who
