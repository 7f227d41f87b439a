"""Any problem as an oracle on a set: ours, a user's, or a user's subclass of ours."""

import copy
from typing import cast

from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.adapters.constraints import adapted_set
from mdrun.maths.adapters.functions import (
    DOCUMENTED,
    REPEATED,
    OwnProblem,
    OwnRounds,
    noise_of,
    written,
)
from mdrun.maths.adapters.penalties import adapted_penalty
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.problem import MakeTerm, Problem
from mdrun.maths.penalties.base import Penalty


def as_oracle(problem: Problem) -> Oracle:
    return problem if isinstance(problem, Oracle) else OwnProblem(problem)


def placed(
    problem: Oracle,
    constraint: Constraint,
    dim: int,
    seed: int,
    online: bool,
    penalty: Penalty | None = None,
) -> Oracle:
    """The instance on this set, as the problem's own documented methods describe it."""
    constraint = adapted_set(constraint)
    make_term = None if penalty is None else adapted_penalty(penalty, constraint)
    if isinstance(problem, OwnProblem):
        has_rounds = online and written(problem.given, "evaluate_round")
        asking = OwnRounds(problem.given) if has_rounds else problem
        instance = _with_term(asking, make_term).on(constraint, dim, seed, online)
        given = cast(OwnProblem, instance).given
    else:
        given = _with_term(problem, make_term).copy_on(constraint, dim, seed, online)
        instance = _of_ours(given, dim, seed, online)
    if not online and (sample := written(given, "sample")):
        instance.own_noise = noise_of(sample, f"{type(given).__name__}.sample", instance)
    return instance


def _with_term(problem: Oracle, make_term: MakeTerm | None) -> Oracle:
    """A copy, so that one problem object serves many penalties."""
    problem = copy.copy(problem)
    problem._mdrun_term = make_term
    return problem


def _of_ours(given: Oracle, dim: int, seed: int, online: bool) -> Oracle:
    has_rounds = online and written(given, "evaluate_round")
    own = users_code.overrides(given, *DOCUMENTED)
    instance, parent = given.instance(), users_code.shipped_parent(given)
    is_plain = not own or (
        instance is given and type(given).evaluation_stages is Oracle.evaluation_stages
    )
    if is_plain and not has_rounds:
        return instance
    if instance is not given:  # Then super() must reach the problem that the parent hands over to.
        bridge = {name: staticmethod(getattr(instance, name)) for name in DOCUMENTED}
        inherited = type(parent.__name__, (parent,), bridge)
        given.__class__ = type(type(given).__name__, (type(given), inherited), {})
    if "evaluate" not in own and not has_rounds:
        vars(instance).update({name: getattr(given, name) for name in own if instance is not given})
        return instance
    if online and not has_rounds and type(instance).stream is not Oracle.stream:
        raise MismatchError(
            f"{type(given).__name__} overrides evaluate, which is the whole objective and says "
            "nothing of a round's loss. Use mode=offline, or define evaluate_round(t, x)."
        )
    # Another function, which no kernel or closed form of ours knows.
    theirs = (OwnRounds if has_rounds else OwnProblem)(given)
    theirs.data, theirs.reading = given.data, given.reading
    theirs.warnings = tuple(each for each in given.warnings if each != REPEATED)
    return theirs.on(given.constraint, instance.own_dim or dim, seed, online)
