"""Running an experiment for one or more step sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdrun.arrays import Indices, Vector
from mdrun.errors import MdrunError, RunError
from mdrun.maths.problems.own_adversary import OwnAdversary
from mdrun.maths.reference.search import NoReference, Reference, find_reference
from mdrun.maths.schedules.situation import Situation
from mdrun.maths.solver.assessment import Assessment
from mdrun.maths.solver.batch import Batch, Progress, Trace
from mdrun.maths.solver.diary import Journal
from mdrun.maths.solver.experiment import Experiment
from mdrun.maths.solver.foresight import foresight
from mdrun.maths.solver.modes import Online
from mdrun.maths.solver.options import StepSize, checkpoint_steps
from mdrun.maths.solver.result import Result
from mdrun.maths.solver.start import triviality

Outcome = Result | MdrunError
_MOST_REREAD = 5000  # Steps at which a refuted claim is read again, to find the first that does.


def run(
    experiment: Experiment,
    step_sizes: Sequence[StepSize],
    reference: Reference | NoReference | None,
    progress: Progress = lambda fraction: None,
    journals: Sequence[Journal] = (),
) -> list[Outcome]:
    """An outcome for each step size. One run's error does not stop the others.

    `journals` has one for each step size, or none.
    """
    if isinstance(reference, Reference):
        reference = experiment.nearest(reference)
    solver = _Solver(experiment, experiment.situation(reference), reference, progress)
    outcomes: dict[int, Outcome] = {}
    chosen: dict[int, _Chosen] = {}
    for index, step_size in enumerate(step_sizes):
        try:
            chosen[index] = _Chosen(*solver.base_step(step_size), journals[index : index + 1])
        except MdrunError as error:
            outcomes[index] = error
    if chosen:
        with np.errstate(all="ignore"):  # An overflow is reported by the run that it ends.
            outcomes.update(zip(chosen, solver.together(list(chosen.values())), strict=True))
    return [outcomes[index] for index in range(len(step_sizes))]


@dataclass(frozen=True)
class _Chosen:
    eta: float
    notes: list[str]
    journals: Sequence[Journal]


@dataclass(frozen=True)
class _Solver:
    experiment: Experiment
    situation: Situation
    shared: Reference | NoReference | None
    progress: Progress

    def base_step(self, step_size: StepSize) -> tuple[float, list[str]]:
        method, schedule = self.experiment.method, self.experiment.schedule
        if not method.takes_steps:
            is_given = step_size != StepSize()
            return 1.0, [f"method={method.name} has no step size, so eta is not used."] * is_given
        recommended, notes = 1.0, []
        if step_size.eta == "auto":
            recommended = method.recommended(self.situation, schedule)
            if recommended in (0, math.inf):
                recommended = 1.0
                notes.append("eta=auto is 1, as the theorem prefers no step: R², G or L is 0.")
        eta = step_size.resolve(recommended)
        method.check(eta, self.situation, schedule)
        return eta, notes + foresight(self.experiment, self.situation, step_size.eta == "auto")

    def together(self, chosen: list[_Chosen]) -> list[Outcome]:
        experiment, played = self.experiment, None
        if experiment.batches or len(chosen) == 1:
            steps = checkpoint_steps(experiment.steps, experiment.options.checkpoints)
            journals = [journal for each in chosen for journal in each.journals]
            try:
                played = self._play(np.array([each.eta for each in chosen]), steps, journals)
            except MdrunError as error:
                if len(chosen) == 1:
                    return [error]
        if played is None:  # If a user's function failed for one run, the others must not pay.
            return [self.together([one])[0] for one in chosen]
        warnings = []
        if isinstance(self.shared, Reference) and not experiment.mode.is_online:
            warnings = [
                *filter(None, [triviality(experiment.problem, experiment.start, self.shared)])
            ]
        return [
            self._result(each.eta, *trace, [*warnings, *each.notes])
            for trace, each in zip(played, chosen, strict=True)
        ]

    def _play(
        self, etas: Vector, steps: Indices, journals: Sequence[Journal] = ()
    ) -> list[tuple[Trace, Reference | NoReference]]:
        if self.shared is None:
            return self._play_adversary(etas, steps)
        known = [self.shared] if isinstance(self.shared, Reference) else []
        batch = Batch(self.experiment, self.situation, etas, known, journals)
        return [(trace, self.shared) for trace in batch.trace(steps, self.progress)]

    def _play_adversary(
        self, etas: Vector, steps: Indices
    ) -> list[tuple[Trace, Reference | NoReference]]:
        """Losses that react to the play have a best fixed point only once they have been played."""
        experiment = self.experiment
        if experiment.theorem.needs_drift and isinstance(experiment.problem, OwnAdversary):
            experiment.problem.start_tape(experiment.steps)
        batch = Batch(experiment, self.situation, etas, references=[])
        traces, mode, references = batch.trace(steps, self.progress), batch.mode, []
        assert isinstance(mode, Online)
        for k, trace in enumerate(traces):
            if trace.steps[-1] < experiment.steps:
                raise RunError(f"The run overflowed by step {trace.steps[-1]}. Lower eta.")
            found = find_reference(target := mode.hindsight(k))
            assert isinstance(found, Reference)
            references.append(found := experiment.nearest(found, target))
            regret = trace.sums.value - mode.losses_in_hindsight(k, found.point, steps)
            trace.figures.update(regret=regret, gap=regret / steps)
        if experiment.theorem.needs_drift:  # That sum needs x* all along the run.
            traces = Batch(experiment, self.situation, etas, references).trace(steps, self.progress)
        return list(zip(traces, references, strict=True))

    def _result(
        self, eta: float, trace: Trace, reference: Reference | NoReference, notes: list[str]
    ) -> Outcome:
        try:
            assessment = Assessment(self.experiment, self.situation, eta, trace, reference)
        except RunError as error:
            return error
        result = assessment.result(notes)
        if (at := assessment.refuted_at()) is not None:
            refutation = self._refutation(eta, assessment, at)
            result = replace(result, violations=(refutation, *result.violations))
        return result

    def _refutation(self, eta: float, coarse: Assessment, at: int) -> str:
        """Plays the run again and reads every step up to the checkpoint that refuted the claim."""
        steps, said = coarse.trace.steps, coarse.refutation(at)
        first, last = 1 if steps[at] <= _MOST_REREAD else steps[max(at - 1, 0)] + 1, steps[at]
        if last - first < _MOST_REREAD and not isinstance(self.experiment.problem, OwnAdversary):
            horizon = [self.experiment.steps] if self.shared is None else []
            try:
                ((trace, reference),) = self._play(
                    np.array([eta]), np.union1d(np.arange(first, last + 1), horizon).astype(int)
                )
                fine = Assessment(self.experiment, self.situation, eta, trace, reference)
            except MdrunError:
                return f"{said}, the first checkpoint that refutes it"
            again = trace.figures["objective"][trace.steps == last].tolist()
            found = fine.refuted_at()
            if found is not None and again == [coarse.trace.figures["objective"][at]]:
                later = (
                    f" (the first checkpoint is step {last})" if trace.steps[found] < last else ""
                )
                unread = f" after step {first - 1}" if first > 1 else ""
                return f"{fine.refutation(found)}, the first{unread} that refutes it{later}"
        return f"{said}, the first checkpoint that refutes it"
