"""Drives a user's generator, and stands between its arrays and the run's."""

import math
import weakref
from collections.abc import Callable
from functools import partial
from types import GeneratorType
from typing import Any

import numpy as np
from numpy import ndarray

from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Alarm, Kernel, PythonStage, Stage
from mdrun.maths.kernels.vector import largest_size, set_scaled
from mdrun.maths.steps.base import Method
from mdrun.maths.steps.reports import Report, Reports
from mdrun.maths.steps.run import Run
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.maths.users_code import FLOAT
from mdrun.support.arrays import Matrix, Vector, zero_rows


class _Inlet:
    """Takes what was yielded into a point of the run, and guards that it lies in the set."""

    def __init__(
        self,
        x: Vector,
        constraint: Constraint,
        driver: "Driver",
        role: str = "",
        owner: str = "run",
    ) -> None:
        driver = weakref.proxy(driver)  # A cycle would keep a finished run's data in memory.
        self._x, self._driver, self._role = x, driver, role
        self._shape = self._x.shape
        self._allowed = np.array([1e-9])  # How far rounding may take a point from the set.
        nearest, distance = zero_rows(1, x.size), np.zeros(1)

        def outside() -> RunError:
            return driver.fault(
                f"{role}a point outside constraint={constraint.name}, at a distance of "
                f"{distance[0]:.3g},",
                f" {owner}.step and run.constraint.project give points of the set.",
            )

        self.guards = [
            Alarm(_is_lost(self._x, nearest), lambda: driver.fault(f"{role}a NaN or an infinity")),
            constraint.projection_stage(nearest),
            Alarm(_is_outside(self._x, nearest, distance, self._allowed), outside),
        ]

    def take(self, point: Any) -> None:
        if type(point) is ndarray and point.shape == self._shape and point.dtype is FLOAT:
            self._x[...] = point
            return
        try:
            self._x[...] = users_code.as_vector(point, self._x.size)
        except ValueError as fault:
            raise self._driver.fault(f"{self._role}{fault},") from None
        self._allowed[0] = max(self._allowed[0], 64 * users_code.precision(point))


class Driver:
    # These are bound directly, as each further Python call shows in the time of a step.
    _losses: Callable[[], Any]  # What the generator is sent.
    _take: Callable[[Any], None]

    def __init__(self, method: Method, recorder: Recorder) -> None:
        self._who, self._recorder, self.run = type(method).__name__, recorder, Run(recorder)
        self._guards = self._connect(recorder.x.entries[0])
        self._guard = Loop(self._guards)
        self._where = users_code.definition(method.iterate)
        self._asks = recorder.number(1)  # Whether the point that is next asks for a gradient.
        self._open(method)

    def _connect(self, x: Vector) -> list[Stage]:
        """Lead what is yielded into x. Returns the guards that keep it in the set."""
        inlet = _Inlet(x, self.run.constraint, self)
        self._take = inlet.take
        return inlet.guards

    def _sender(self, gradient: Vector) -> Callable[[], Any]:
        return gradient.copy

    def _open(self, method: Method) -> None:
        self.method = method
        try:
            self._points: Any = method.iterate(self.run)
        except (Exception, SystemExit) as error:
            raise self._failure(0, error) from error
        if not isinstance(self._points, GeneratorType):
            raise RunError(f"{self._who}.iterate ({self._where}) must yield its points.")
        self._frame: Any = self._points.gi_frame
        self._line, self._is_reported, self._asks.values[0] = 0, False, 1.0

    def again(self, method: Method, seed: int) -> None:
        """Begin another run on the same loop, whose arrays have been put back."""
        self.run._again(seed)
        self._recorder.reports = Reports()
        self._open(method)
        self._begin()

    def record(self) -> None:
        recorder = self._recorder
        self._begin()
        with recorder.when(self._asks):
            self._losses = self._sender(recorder.play(recorder.x).entries[0])
        is_new = recorder.number()
        check = _differs(recorder.x.entries[0], self.run._stepper.trusted, is_new.values)
        recorder.add(PythonStage(self._receive), check)
        with recorder.when(is_new):
            recorder.add(*self._guards)

    def _begin(self) -> None:
        self._receive(0)
        self._guard.once()

    def fault(self, what: str, remedy: str = "") -> RunError:
        return RunError(
            f"{self._who} yielded {what} at step {self.run._t + 1} ({self._last_yield()}).{remedy}"
        )

    def _receive(self, t: int) -> None:
        self.run._t = t
        if self._is_reported:
            self._recorder.reports.add(t, self._recorder.x.entries)
            self._is_reported, self._asks.values[0], sent = False, 1.0, None
        else:
            sent = self._losses() if t else None
        try:
            point = self._points.send(sent)
        except StopIteration:
            return self._stopped(t)
        except (Exception, SystemExit) as error:
            raise self._failure(t, error) from error
        self._line = self._frame.f_lineno
        if type(point) is Report:
            self._is_reported, self._asks.values[0], point = True, 0.0, point.point
            self.run._has_report = False
        elif self.run._has_report:
            raise RunError(
                f"{self._who} called run.report, and then yielded something else at step {t + 1} "
                f"({self._last_yield()}). Write `yield run.report(x)`."
            )
        self._take(point)

    def _stopped(self, t: int) -> None:
        """A loop over the T steps may end without x_{T+1}, unless the gap speaks of that point."""
        plan = self._recorder.plan
        is_online = plan.mode.is_online
        if t < plan.steps or (plan.output.is_last and not is_online):
            raise RunError(
                f"{self._who} stopped after {t} points ({self._last_yield()}), and "
                f"steps={plan.steps} needs more. Yield inside `while True`."
            )
        if is_online:
            self._recorder.notes.append(
                f"{self._who} yields nothing after round {t}, so the solution is its last play."
            )

    def _failure(self, t: int, error: BaseException) -> Exception:
        if isinstance(error, MismatchError):  # It asked for an eta=auto that does not exist.
            return error
        return users_code.raised(
            self._who, error, f"at step {t}" if t else "before its first point"
        )

    def _last_yield(self) -> str:
        file = self._frame.f_code.co_filename
        return users_code.place(file, self._line) if self._line else self._where


class GameDriver(Driver):
    """Drives a generator of pairs."""

    def _connect(self, x: Vector) -> list[Stage]:
        self._x = _Inlet(x[: self.run.dim], self.run.constraint, self, "as x ")
        self._y = _Inlet(
            x[self.run.dim :], self.run.opponent.constraint, self, "as y ", "run.opponent"
        )
        self._take = partial(GameDriver._take_pair, weakref.proxy(self))
        return [*self._x.guards, *self._y.guards]

    def _sender(self, gradient: Vector) -> Callable[[], Any]:
        ours, theirs = np.split(gradient, [self.run.dim])
        return lambda: (ours.copy(), theirs.copy())

    def _take_pair(self, point: Any) -> None:
        is_rows = isinstance(point, np.ndarray) and point.ndim == 2
        if not ((is_rows or isinstance(point, tuple | list)) and len(point) == 2):
            raise self.fault("something other than a pair", " Write `yield x, y`.")
        self._x.take(point[0])
        self._y.take(point[1])


@Kernel
def _differs(t: int, x: Vector, known: Vector, out: Vector) -> None:
    """An infinity differs from itself here."""
    count = x.size - known.size
    for j in range(known.size):
        count += 0 if x[j] - known[j] == 0.0 else 1
    out[0] = count


@Kernel
def _is_lost(t: int, x: Vector, copy: Matrix) -> bool:
    lost = 0
    for j in range(x.size):
        copy[0, j] = x[j]
        lost += 0 if abs(x[j]) < math.inf else 1
    return lost > 0


@Kernel
def _is_outside(t: int, x: Vector, nearest: Matrix, distance: Vector, allowed: Vector) -> bool:
    """A point that misses the set by a long sum's rounding is played as its projection."""
    squares, size = 0.0, largest_size(x)
    for j in range(x.size):
        squares += (x[j] - nearest[0, j]) ** 2
    distance[0] = math.sqrt(squares)
    if distance[0] > 1e-12 * size:
        set_scaled(x, 1.0, nearest[0])
    return bool(distance[0] > allowed[0] * size)
