"""Running an experiment for one or more step sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdrun.errors import MdrunError, MismatchError, RunError
from mdrun.maths.options import StepSize, checkpoint_steps
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import NoReference, Reference, find_reference
from mdrun.maths.solver.assessment import Assessment
from mdrun.maths.solver.comparator import nearest
from mdrun.maths.solver.look_ahead import look_ahead_notes
from mdrun.maths.solver.modes import Online
from mdrun.maths.solver.planning import with_constants
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.run_batch import Progress, RunBatch, Trace
from mdrun.maths.solver.start import triviality
from mdrun.maths.solver.transcript import Sink
from mdrun.support.arrays import Indices, Vector

Outcome = BareResult | MdrunError
_MOST_REPEATS, _REPEATED_STEPS = 20, 2000
_MOST_REREAD = 5000  # Steps at which a refuted claim is read again, to find the first that does.


def solve_plan(
    plan: Plan,
    step_sizes: Sequence[StepSize],
    reference: Reference | NoReference | None,
    progress: Progress = lambda fraction: None,
    sinks: Sequence[Sink] = (),
) -> list[Outcome]:
    """An outcome for each step size. One run's error does not stop the others.

    `sinks` has one for each step size, or none.
    """
    if reference:
        reference = nearest(plan, reference)
    if plan.options.starts_at_optimum:
        plan = _from_optimum(plan, reference)
    solver = _Solver(with_constants(plan, reference), reference, progress)
    outcomes: dict[int, Outcome] = {}
    chosen: dict[int, _Chosen] = {}
    for index, step_size in enumerate(step_sizes):
        try:
            chosen[index] = _Chosen(*base_step(solver.plan, step_size), sinks[index : index + 1])
        except MdrunError as error:
            outcomes[index] = error
    if chosen:
        with np.errstate(all="ignore"):  # An overflow is reported by the run that it ends.
            outcomes.update(zip(chosen, solver.together(list(chosen.values())), strict=True))
    return [outcomes[index] for index in range(len(step_sizes))]


def _from_optimum(plan: Plan, reference: Reference | NoReference | None) -> Plan:
    if not reference or plan.mode.is_online:
        raise MismatchError("start=optimum needs an offline run that has a reference optimum.")
    plan.geometry.check_start(reference.point)
    return replace(plan, start=reference.point)


def base_step(plan: Plan, step_size: StepSize) -> tuple[float, list[str]]:
    method = plan.method
    if not method.takes_steps:
        is_given = step_size != StepSize()
        return 1.0, [f"method={method.name} has no step size, so eta is not used."] * is_given
    recommended, notes = 1.0, []
    if step_size.eta == "auto":
        recommended = method.recommended(plan)
        if recommended in (0, math.inf):
            recommended = 1.0
            notes.append("eta=auto is 1, as the theorem prefers no step: R², G or L is 0.")
    eta = step_size.resolve(recommended)
    method.check(eta, plan)
    return eta, notes + look_ahead_notes(plan, step_size.eta == "auto")


@dataclass(frozen=True)
class _Chosen:
    eta: float
    notes: list[str]
    sinks: Sequence[Sink]


@dataclass(frozen=True)
class _Solver:
    plan: Plan
    shared: Reference | NoReference | None
    progress: Progress

    def together(self, chosen: list[_Chosen]) -> list[Outcome]:
        plan, played = self.plan, None
        if plan.batches or len(chosen) == 1:
            steps = checkpoint_steps(plan.steps, plan.options.checkpoints)
            sinks = [sink for each in chosen for sink in each.sinks]
            try:
                played = self._play(np.array([each.eta for each in chosen]), steps, sinks)
            except MdrunError as error:
                if len(chosen) == 1:
                    return [error]
        if played is None:  # If a user's function failed for one run, the others must not pay.
            return [self.together([one])[0] for one in chosen]
        warnings = []
        if self.shared and not (plan.mode.is_online or plan.options.starts_at_optimum):
            warnings = [*filter(None, [triviality(plan.problem, plan.start, self.shared)])]
        return [
            self._result(each.eta, *trace, [*warnings, *each.notes])
            for trace, each in zip(played, chosen, strict=True)
        ]

    def _play(
        self, etas: Vector, steps: Indices, sinks: Sequence[Sink] = ()
    ) -> list[tuple[Trace, Reference | NoReference]]:
        if self.shared is None:
            return self._play_adversary(etas, steps)
        known = [self.shared] if self.shared else []
        batch = RunBatch(self.plan, etas, known, sinks)
        return [(trace, self.shared) for trace in batch.trace(steps, self.progress)]

    def _play_adversary(
        self, etas: Vector, steps: Indices
    ) -> list[tuple[Trace, Reference | NoReference]]:
        """Losses that react to the play have a best fixed point only once they have been played."""
        plan = self.plan
        if plan.theorem.follows_distance:
            plan.problem.keep_rounds(plan.steps)
        batch = RunBatch(plan, etas, references=[])
        traces, mode, references = batch.trace(steps, self.progress), batch.mode, []
        assert isinstance(mode, Online)
        for k, trace in enumerate(traces):
            if trace.steps[-1] < plan.steps:
                raise RunError(f"The run overflowed by step {trace.steps[-1]}. Lower eta.")
            found = find_reference(target := mode.hindsight(k))
            assert found
            references.append(found := nearest(plan, found, target))
            regret = trace.sums.value - mode.losses_in_hindsight(k, found.point, steps)
            trace.figures.update(regret=regret, gap=regret / steps)
        if plan.theorem.follows_distance:  # That sum needs x* all along the run.
            traces = RunBatch(plan, etas, references).trace(steps, self.progress)
        return list(zip(traces, references, strict=True))

    def _result(
        self, eta: float, trace: Trace, reference: Reference | NoReference, notes: list[str]
    ) -> Outcome:
        try:
            assessment = Assessment(self.plan, eta, trace, reference)
        except RunError as error:
            return error
        result = assessment.result(notes)
        if (at := assessment.refuted_at()) is None:
            return result
        if self._is_random(eta, trace):
            said = (
                f"The gap exceeds the claim at step {trace.steps[at]}. That refutes nothing, as "
                "the method draws random numbers or the run does not repeat. mdrun stress judges "
                "such a method by its mean."
            )
            return replace(result, notes=(*result.notes, said))
        refutation = self._refutation(eta, assessment, at)
        return replace(result, violations=(refutation, *result.violations))

    def _is_random(self, eta: float, trace: Trace) -> bool:
        """Whether a user's method was seen to draw, or plays the same problem in another way.

        A short run may repeat by chance, so it is played more often.
        """
        if (has_drawn := trace.sums.own["has_drawn"].any()) or not self.plan.problem.repeats:
            return bool(has_drawn)
        count = min(_MOST_REPEATS, math.ceil(_REPEATED_STEPS / self.plan.steps))
        repeats = (self._play(np.array([eta]), trace.steps)[0][0] for _ in range(count))
        try:
            return not all(
                np.array_equal(again.figures["objective"], trace.figures["objective"], True)
                for again in repeats
            )
        except MdrunError:  # The first run did not fail.
            return True

    def _refutation(self, eta: float, coarse: Assessment, at: int) -> str:
        """Plays the run again and reads every step up to the checkpoint that refuted the claim."""
        steps = coarse.trace.steps
        said = f"{coarse.refutation(at)}, the first checkpoint that refutes it"
        first, last = 1 if steps[at] <= _MOST_REREAD else steps[max(at - 1, 0)] + 1, steps[at]
        if last - first < _MOST_REREAD and self.plan.problem.repeats:
            horizon = [self.plan.steps] if self.shared is None else []
            try:
                ((trace, reference),) = self._play(
                    np.array([eta]), np.union1d(np.arange(first, last + 1), horizon).astype(int)
                )
                fine = Assessment(self.plan, eta, trace, reference)
            except MdrunError:
                return said
            again = trace.figures["objective"][trace.steps == last].tolist()
            found = fine.refuted_at()
            if found is not None and again == [coarse.trace.figures["objective"][at]]:
                later = (
                    f" (the first checkpoint is step {last})" if trace.steps[found] < last else ""
                )
                unread = f" after step {first - 1}" if first > 1 else ""
                return f"{fine.refutation(found)}, the first{unread} that refutes it{later}"
        return said
