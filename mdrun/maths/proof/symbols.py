"""What a user's method holds in place of arrays, while it is traced.

Symbols can be added and scaled. All else is refused, as it would read a number that they do not
have, and the method could then branch on it.
"""

import copy
import weakref
from collections.abc import Callable
from functools import partialmethod
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mdrun.maths.choice import overridable
from mdrun.maths.proof.tape import SIZE, Tape
from mdrun.maths.steps.run import Run
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Vector


class Symbol(NDArrayOperatorsMixin):
    """A point or a gradient. A value of f is one whose coefficients are NaN."""

    def __init__(self, run: "SymbolicRun", coefficients: Vector) -> None:
        self._run, self._coefficients = run, coefficients
        self.shape, self.size, self.ndim, self.dtype = (run.dim,), run.dim, 1, np.dtype(float)

    def copy(self, *unused: Any) -> "Symbol":
        return Symbol(self._run, self._coefficients)

    __copy__ = __deepcopy__ = copy

    def __len__(self) -> int:
        return self.size

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *given: Any, out: tuple[Any, ...] = (), **keys: Any
    ) -> "Symbol":
        """Every operator comes here too, and one that works in place has `out`."""
        run, is_symbol = self._run, [isinstance(each, Symbol) for each in given]
        is_sum = ufunc in (np.add, np.subtract, np.negative, np.positive)
        is_scaling = (ufunc is np.multiply and sum(is_symbol) == 1) or (
            ufunc is np.divide and is_symbol == [True, False]
        )
        if method != "__call__" or keys or not (is_sum or is_scaling):
            self._refuse(f"applies {ufunc.__name__} to")
        parts = [
            run._coefficients(each) if is_sum or is_ours else self._factor(each)
            for each, is_ours in zip(given, is_symbol, strict=True)
        ]
        result = Symbol(run, ufunc(*parts))
        if out and isinstance(out[0], Symbol):
            out[0]._coefficients = result._coefficients  # Its aliases change too, as in NumPy.
            return out[0]
        for array in out:  # After `total += g` on plain zeros, no other name may hold them.
            array.fill(np.nan)  # So that a step along them is refused.
            run._overwritten.append(weakref.ref(array if array.base is None else array.base))
        return result

    def __array_function__(
        self, function: Callable[..., Any], types: Any, given: Any, keys: Any
    ) -> "Symbol":
        if function not in (np.copy, np.zeros_like) or len(given) != 1 or keys:
            self._refuse(f"applies {function.__name__} to")
        return self.copy() if function is np.copy else Symbol(self._run, np.zeros(SIZE))

    def _factor(self, given: Any) -> float:
        if np.ndim(given):
            self._refuse("scales by an array")
        return float(given)

    def _refuse(self, what: str, *unused: Any, **keys: Any) -> NoReturn:
        self._run._tape.refuse(f"{what} a gradient, a point or a value")

    def __getattr__(self, name: str) -> NoReturn:
        self._refuse(f"reads {name} of")

    __bool__ = partialmethod(_refuse, "branches on")
    __getitem__ = __setitem__ = __iter__ = __contains__ = partialmethod(_refuse, "indexes")
    __array__ = partialmethod(_refuse, "makes an array of")
    __float__ = __int__ = __index__ = __round__ = __format__ = partialmethod(
        _refuse, "takes the number in"
    )


class SymbolicRun(Run):
    """Has the constants and step sizes of a real run, and writes what is asked for on a tape."""

    def __init__(self, recorder: Recorder, tape: Tape) -> None:
        super().__init__(recorder)
        self._tape = tape
        self._overwritten: list[weakref.ref[Any]] = []
        self.constraint = copy.copy(self.constraint)
        vars(self.constraint)["project"] = self._project

    def _project(self, y: Any) -> Any:
        if not self._tape.is_euclidean:
            self._tape.refuse("projects", "Use run.step, or mirror=euclidean.")
        return self.step(y, 0)

    @overridable
    def G(self) -> float:
        return self._assumed("G", self._constants.gradient_bound, "lipschitz")

    @overridable
    def L(self) -> float:
        return self._assumed("L", self._plan.smoothness, "smooth")

    def _assumed(self, name: str, value: float, functions: str) -> float:
        """A real problem of the class may have this constant, and then gets other steps."""
        if value == np.inf:
            what = f"reads run.{name}, which this class of functions does not have"
            self._tape.refuse(what, f"Use prove.functions={functions}.")
        return value

    def _coefficients(self, given: Any) -> Vector:
        if isinstance(given, Symbol) and given._run is self:
            return given._coefficients
        if np.ndim(given) > 1 or np.any(np.not_equal(given, 0)):
            self._tape.refuse("uses an array or a number that does not come from the run")
        return np.zeros(SIZE)

    @property
    def start(self) -> Any:
        return Symbol(self, self._tape.start)

    def step(self, x: Any, v: Any, weight: float | None = None) -> Any:
        if weight is not None:
            self._checked_weight(weight)
        return Symbol(self, self._tape.step(self._coefficients(x), self._coefficients(v)))

    def evaluate(self, x: Any, rows: Any = None) -> Any:
        self._require_mode("evaluate", "offline")
        if rows is not None:
            self._table("evaluate(x, rows)")
        return self.value, Symbol(self, self._tape.gradient(self._coefficients(x)))

    @overridable
    def value(self) -> Any:
        return Symbol(self, np.full(SIZE, np.nan))

    optimum = value

    @overridable
    def rng(self) -> NoReturn:
        self._tape.refuse("draws random numbers")

    def _table(self, member: str) -> NoReturn:
        self._tape.refuse(f"reads a problem's rows, with run.{member}")

    def log(self, /, **values: Any) -> None:
        """A curve has no bearing on the proof."""
