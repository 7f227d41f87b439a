"""Any method as one that the solver can run."""

from mdrun.maths import users_code
from mdrun.maths.methods.custom import CustomMethod
from mdrun.maths.steps.base import CompiledMethod, Method


def adapted_method(method: Method, in_place: bool = False) -> CompiledMethod:
    """A subclass with an `iterate` or a `bound` is a user's method, whatever it derives from.

    With `in_place`, the first run uses the object itself, so that its owner can read it later.
    """
    if isinstance(method, CompiledMethod) and all(
        map(users_code.is_ours, (method.iterate, method.bound))
    ):
        return method
    custom = CustomMethod(method)
    custom.unused = method if in_place else None
    return custom
