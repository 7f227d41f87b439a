"""Runs a method for T steps on a tape: a user's on symbols, and one of ours on coefficients."""

import math
import pickle
import random
import sys
from collections.abc import Iterable
from dataclasses import replace
from types import FrameType
from typing import Any

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths import users_code
from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.methods.custom import CustomMethod, claimed
from mdrun.maths.norms import LpNorm
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.proof.symbols import Symbol, SymbolicRun
from mdrun.maths.proof.tape import ADVICE, Tape, Unprovable
from mdrun.maths.solver.modes import mode_of
from mdrun.maths.steps.base import Method
from mdrun.maths.steps.reports import Report
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, Vector, repeated

_GENERATORS = np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random


def trace(plan: Plan, eta: float) -> Tape:
    """Raises Unprovable unless the method's coefficients are fixed before the run."""
    method, schedule = plan.method, plan.schedule
    if schedule.reads_gradients or schedule.searches or not method.may_be_traced:
        raise Unprovable(
            f"method={method.name} with schedule={schedule.name} cannot be proven, as its steps "
            "follow the gradients or values that it meets. A proof needs fixed coefficients. "
            + ADVICE
        )
    first, second = ([schedule.rate(t + 1) for t in range(plan.steps)] for _ in range(2))
    if first != second:
        raise Unprovable(f"A schedule that draws random numbers cannot be proven. {ADVICE}")
    with np.errstate(all="ignore"):  # The tape refuses what is not finite.
        if not isinstance(method, CustomMethod):
            return _of_ours(plan, eta)
        tape, again = (_of_users(plan, eta, method.fresh()) for _ in range(2))
    if _written(tape) != _written(again):
        again.refuse("does not repeat its steps, as when it draws random numbers")
    return tape


def _written(tape: Tape) -> list[bytes]:
    parts = (vars(each).values() for each in (*tape.tangents, *tape.steps))
    return [each.tobytes() for part in (tape.plays, *parts) for each in part]


class _OnTape(Geometry):
    """Its vectors are coefficients, so a method's own recorded loop writes the tape."""

    def __init__(self, mirror: Any, tape: Tape) -> None:
        super().__init__(mirror)
        self.norm, self._tape = LpNorm(2), tape

    def iterates(self, start: Vector, runs: int) -> Iterates:
        point = repeated(start, runs)
        return Iterates(point, dual=point)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        def step(t: int) -> None:
            iterates.point[0] = self._tape.step(iterates.point[0], eta[0] * direction[0])

        return [PythonStage(step)]

    def oracle(self, probe: Probe) -> list[Stage]:
        def ask(t: int) -> None:
            probe.gradient[0] = self._tape.gradient(probe.point[0])

        return [PythonStage(ask)]


def _of_ours(plan: Plan, eta: float) -> Tape:
    tape = Tape(plan, f"method={plan.method.name}")
    geometry = _OnTape(plan.geometry.mirror, tape)
    on_tape = replace(plan, geometry=geometry, start=tape.start)
    run = Recorder(on_tape, np.array([eta]), geometry.oracle, None)
    run.record_step()
    loop, tape.plays = run.loop(), [tape.start]
    for t in range(1, plan.steps + 1):
        loop.run(t, t)
        tape.plays.append(run.x.entries[0].copy())
    if not plan.mode.is_online:
        mode = mode_of(plan)(plan.problem, plan.options, plan.steps, [])
        tape.judged = tape.tangent_at(mode.solutions(run)[0])
    theorem, constants = plan.theorem, plan.schedule.constants(eta, plan)
    if not (theorem.void or theorem.obstacle(constants)):
        tape.claim = theorem.bound(constants, run.tally.sums, np.array([float(plan.steps)])).item()
    return tape


def _of_users(plan: Plan, eta: float, method: Method) -> Tape:
    tape = Tape(plan, type(method).__name__)
    run = SymbolicRun(Recorder(plan, np.array([eta]), lambda probe: [], None), tape)
    try:
        _follow(method, run, tape)
        if len(tape.plays) < plan.steps + (plan.output.is_last and not plan.mode.is_online):
            raise RunError(f"It stopped after {len(tape.plays)} points. Yield inside `while True`.")
        tape.claim = math.inf if plan.theorem.void else claimed(method, run, plan.steps)
    except (Exception, SystemExit) as error:
        if tape.fault or isinstance(error, MismatchError):
            raise tape.fault or error from None
        raise users_code.raised(type(method).__name__, error, "as it was traced") from error
    if tape.fault:
        raise tape.fault
    if not plan.mode.is_online:
        mean = np.mean(tape.plays[: plan.steps], axis=0)
        tape.judged = tape.tangent_at(tape.plays[-1] if plan.output.is_last else mean)
    return tape


def _follow(method: Method, run: SymbolicRun, tape: Tape) -> None:
    """Answer T points as a real run does, and take one more if there is one."""
    points: Any = method.iterate(run)
    frame, sent, profiler = points.gi_frame, None, sys.getprofile()

    def watch(called: FrameType, event: str, detail: Any) -> None:
        if called.f_globals is vars(random):  # A new generator takes its seed from there.
            tape.refuse("draws random numbers")

    undrawn = _random_states(vars(method), frame.f_globals, frame.f_locals)
    for t in range(run.steps + 1):
        tape.frame = None
        sys.setprofile(watch)
        try:
            yielded = points.send(sent)
        except StopIteration:
            return
        finally:
            sys.setprofile(profiler)
        tape.frame = frame
        if _random_states(vars(method), frame.f_globals, frame.f_locals) != undrawn:
            tape.refuse("draws random numbers before this yield")
        if any(each() is not None for each in run._overwritten):
            tape.refuse("adds to a plain array that has another name too, before this yield")
        is_report = type(yielded) is Report
        if run._has_report and not is_report:
            tape.refuse("calls run.report and yields something else", "Yield run.report(x).")
        run._has_report = False
        x = tape.point(run._coefficients(yielded.point if is_report else yielded), in_set=True)
        tape.plays.append(x)
        sent = None if is_report or t == run.steps else Symbol(run, tape.gradient(x))


def _random_states(*scopes: dict[str, Any]) -> set[bytes]:
    """Those of Python's and NumPy's own generators, and of all that these names hold."""
    held: Iterable[Any] = (each for scope in scopes for each in scope.values())
    states = [each for each in held if isinstance(each, _GENERATORS)]
    return set(map(pickle.dumps, [random.getstate(), np.random.get_state(), *states]))
