"""Records a step as stages. Arithmetic on its numbers is only written down, for the loop."""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill
from mdrun.support.arrays import Vector

_ADD, _MULTIPLY, _DIVIDE, _ROOT, _AT_MOST, _COPY = range(6)


class Program:
    def __init__(self, runs: int) -> None:
        self.runs = runs
        self._stages: list[Stage] = []
        self._jumps: dict[int, int] = {}
        # What its numbers hold. A cycle would keep a finished run's vectors until a collection.
        self._weakly = weakref.proxy(self)

    def add(self, *stages: Stage) -> None:
        self._stages += stages

    def wrap(self, before: list[Stage], after: list[Stage]) -> None:
        """Put stages around all that has been recorded."""
        self._jumps = {i + len(before): to + len(before) for i, to in self._jumps.items()}
        self._stages = [*before, *self._stages, *after]

    def loop(self) -> Loop:
        """Ends the recording, and hands the stages over."""
        stages, self._stages = self._stages, []
        return Loop(stages, self._jumps)

    def number(self, first: "float | Vector" = 0.0) -> "Number":
        """A number that keeps its value from step to step."""
        return Number(self._weakly, np.full(self.runs, first, dtype=np.float64))

    @property
    def t(self) -> "Number":
        self.add(_count((t := self.number()).values))
        return t

    @contextmanager
    def when(self, condition: "Number") -> Iterator[None]:
        """The block runs only if the condition holds. Runs that branch cannot share a batch."""
        test = len(self._stages)
        self.add(_fails(self._alone(condition)))
        yield
        self._jumps[test] = len(self._stages)

    @contextmanager
    def until(self, condition: "Number") -> Iterator[None]:
        """The block runs again and again, until it has made the condition hold."""
        first = len(self._stages)
        yield
        self._jumps[len(self._stages)] = first
        self.add(_fails(self._alone(condition)))

    def _alone(self, condition: "Number") -> Vector:
        assert self.runs == 1, "A method that branches must answer false in `batches`."
        return condition.values


@dataclass(frozen=True, eq=False)
class Number:
    """One value for each run of the batch. A comparison gives 1 or 0."""

    program: Program
    values: Vector
    __array_ufunc__ = None  # An array would be read once, before the first step.

    def set(self, other: "Number | float") -> None:
        self.program.add(_compute(_COPY, self._of(other), self.values, self.values))

    def sqrt(self) -> "Number":
        return self._apply(_ROOT, self, self)

    def __add__(self, other: "Number | float") -> "Number":
        return self._apply(_ADD, self, other)

    def __neg__(self) -> "Number":
        return -1.0 * self

    def __mul__(self, other: "Number | float") -> "Number":
        if not isinstance(other, Number | float | int):
            return NotImplemented
        return self._apply(_MULTIPLY, self, other)

    def __rmul__(self, other: float) -> "Number":
        return self._apply(_MULTIPLY, other, self)

    def __truediv__(self, other: "Number | float") -> "Number":
        return self._apply(_DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> "Number":
        return self._apply(_DIVIDE, other, self)

    def __le__(self, other: "Number | float") -> "Number":
        return self._apply(_AT_MOST, self, other)

    def _of(self, other: "Number | float") -> Vector:
        return (other if isinstance(other, Number) else self.program.number(other)).values

    def _apply(self, operation: int, a: "Number | float", b: "Number | float") -> "Number":
        result = self.program.number()
        self.program.add(_compute(operation, self._of(a), self._of(b), result.values))
        return result


@Kernel
def _compute(t: int, operation: int, a: Vector, b: Vector, out: Vector) -> None:
    for k in range(out.size):
        if operation == _ADD:
            out[k] = a[k] + b[k]
        elif operation == _MULTIPLY:
            out[k] = a[k] * b[k]
        elif operation == _DIVIDE:
            out[k] = a[k] / b[k]
        elif operation == _ROOT:
            out[k] = math.sqrt(a[k])
        elif operation == _AT_MOST:
            out[k] = 1.0 if a[k] <= b[k] else 0.0
        else:
            out[k] = a[k]


@Kernel
def _count(t: int, out: Vector) -> None:
    fill(out, t)


@Kernel
def _fails(t: int, condition: Vector) -> bool:
    return bool(condition[0] == 0.0)
