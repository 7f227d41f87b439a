"""`GROUP=custom GROUP.function=FILE.py:CLASS`, where the class takes the place of the choice."""

from functools import partial
from typing import Any

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.problem import Problem
from mdrun.maths.penalties.base import Penalty
from mdrun.runner import code_files
from mdrun.support import checks

# For the `_target_` of each such choice, what the class must be.
_KINDS = {
    "mdrun.Custom": Problem,
    "mdrun.Constraint": Constraint,
    "mdrun.MirrorMap": MirrorMap,
    "mdrun.Penalty": Penalty,
}
_OUR_KEYS = ("ridge", "lasso", "lipschitz", "smoothness")  # No problem's constructor gets these.


def named_by(group: str, node: dict[str, Any]) -> type | None:
    if (kind := _KINDS.get(node["_target_"])) is None:
        return None
    name = node.get("function")
    found = code_files.load(f"{group}.function", name) if isinstance(name, str) else None
    if isinstance(found, type) and issubclass(found, kind):
        return found
    if kind is Problem:  # A plain function will do.
        return None
    raise InputError(
        f"{group}=custom needs a subclass of {node['_target_']}, such as "
        f"{group}.function=my_file.py:Mine.{f' {name} is none.' if name else ''}"
    )


def make(group: str, kind: type, arguments: dict[str, Any]) -> Any:
    ours = _OUR_KEYS if group == "problem" else ()
    with code_files.running(f"Making {kind.__name__}"):
        made = kind(**{key: value for key, value in arguments.items() if key not in ours})
    if ours:
        _state(made, **{key: arguments[key] for key in ours if key in arguments})
    return made


def _state(problem: Problem, smoothness: float | None = None, **keys: Any) -> None:
    """A key at its default leaves what the class has set itself."""
    vars(problem).update({name: value for name, value in vars(Problem(**keys)).items() if value})
    if smoothness is not None:
        # A partial counts as the user's own method, so that a false L is refuted.
        stated = partial(_constant, checks.positive("problem.smoothness", smoothness))
        problem.smoothness = stated  # type: ignore[method-assign]


def _constant(value: float, norm: Norm) -> float:
    return value
