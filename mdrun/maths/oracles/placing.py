"""Any problem as an oracle on a set: ours, a user's, or a user's subclass of ours."""

import copy

from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.subclassed import honoured
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.problem import Problem, penalty_of

_DOCUMENTED = "evaluate", "gradient_bound", "smoothness", "minimizer"


def as_oracle(problem: Problem) -> Oracle:
    return problem if isinstance(problem, Oracle) else OwnProblem(problem)


def placed(problem: Oracle, constraint: Constraint, dim: int, seed: int, online: bool) -> Oracle:
    """The instance on this set, as the problem's own documented methods describe it."""
    given = problem.copy_on(honoured(constraint), dim, seed, online)
    own = users_code.overrides(given, *_DOCUMENTED)
    instance, parent = given.instance(), users_code.shipped_parent(given)
    if not own or (instance is given and type(given).oracle is Oracle.oracle):
        return instance
    if instance is not given:  # Then super() must reach the problem that the parent hands over to.
        bridge = {name: staticmethod(getattr(instance, name)) for name in _DOCUMENTED}
        inherited = type(parent.__name__, (parent,), bridge)
        given.__class__ = type(type(given).__name__, (type(given), inherited), {})
    if "evaluate" not in own:
        vars(instance).update({name: getattr(given, name) for name in own if instance is not given})
        return instance
    if online and type(instance).stream is not Oracle.stream:
        raise MismatchError(
            f"{type(problem).__name__} overrides evaluate, which is the whole objective and says "
            "nothing of a round's loss. Use mode=offline."
        )
    theirs = OwnProblem(given)  # Another function, which no kernel or closed form of ours knows.
    theirs.data, theirs.reading, theirs.warnings = given.data, given.reading, given.warnings
    return theirs.on(given.constraint, instance.own_dim or dim, seed, online)


class OwnProblem(Oracle):
    """Asks a user's problem through the methods that the user has written, and no others."""

    def __init__(self, given: Problem) -> None:
        self._given, self.name, self.lipschitz = given, given.name, given.lipschitz

    def instance(self) -> Oracle:
        given = self._given = copy.copy(self._given)
        given.constraint, given.dim, given.seed = self.constraint, self.dim, self.seed
        self.penalty = given.penalty if isinstance(given, Oracle) else penalty_of(given)
        for name in {"evaluate", *users_code.overrides(given, *_DOCUMENTED)}:
            setattr(self, name, getattr(given, name))
        return super().instance()

    def _evaluator(self) -> str:
        return f"{type(self._given).__name__}.evaluate"
