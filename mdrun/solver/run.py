"""Running an experiment for one or more step sizes."""

import math
from collections.abc import Sequence

import numpy as np

from mdrun.errors import MdrunError, RunError
from mdrun.reference.search import NoReference, Reference, find_reference
from mdrun.schedules.base import Situation
from mdrun.solver.assessment import assess
from mdrun.solver.batch import Batch, Progress
from mdrun.solver.experiment import Experiment
from mdrun.solver.options import StepSize
from mdrun.solver.result import Result
from mdrun.solver.start import triviality

Outcome = Result | MdrunError


def run(
    experiment: Experiment,
    step_sizes: Sequence[StepSize],
    reference: Reference | NoReference | None,
    progress: Progress = lambda fraction: None,
) -> list[Outcome]:
    """An outcome for each step size. One run's error does not stop the others."""
    reference = experiment.nearest(reference)
    situation = experiment.situation(reference)
    outcomes: dict[int, Outcome] = {}
    chosen: dict[int, tuple[float, list[str]]] = {}
    for index, step_size in enumerate(step_sizes):
        try:
            chosen[index] = _base_step(experiment, situation, step_size)
        except MdrunError as error:
            outcomes[index] = error
    if chosen:
        with np.errstate(all="ignore"):  # An overflow is reported by the run that it ends.
            done = _together(experiment, situation, list(chosen.values()), reference, progress)
        outcomes.update(zip(chosen, done, strict=True))
    return [outcomes[index] for index in range(len(step_sizes))]


def _base_step(
    experiment: Experiment, situation: Situation, step_size: StepSize
) -> tuple[float, list[str]]:
    if not experiment.method.takes_steps:
        return 1.0, []
    recommended, notes = 1.0, []
    if step_size.eta == "auto":
        recommended = experiment.schedule.recommended(situation)
        if recommended in (0, math.inf):
            recommended = 1.0
            notes.append("eta=auto is 1, as the theorem prefers no step: R², G or L is 0.")
    eta = step_size.resolve(recommended)
    experiment.schedule.check(eta, situation)
    return eta, notes


def _together(
    experiment: Experiment,
    situation: Situation,
    chosen: list[tuple[float, list[str]]],
    shared: Reference | NoReference | None,
    progress: Progress,
) -> list[Outcome]:
    etas = np.array([eta for eta, _ in chosen])
    try:
        references = [shared] if shared else _rehearse(experiment, situation, etas, progress)
        found = [reference for reference in references if isinstance(reference, Reference)]
        traces = Batch(experiment, situation, etas, found).trace(progress)
    except RunError as error:
        if len(chosen) == 1:
            return [error]
        # A user's function failed for one of the runs, and the others must not pay for it.
        return [_together(experiment, situation, [one], shared, progress)[0] for one in chosen]
    warning = None
    if isinstance(shared, Reference) and not experiment.mode.is_online:
        warning = triviality(experiment.problem, experiment.start, shared)
    outcomes: list[Outcome] = []
    for k, (trace, (eta, notes)) in enumerate(zip(traces, chosen, strict=True)):
        try:
            notes = [warning, *notes] if warning else notes
            outcomes.append(
                assess(experiment, situation, eta, trace, shared or references[k], notes)
            )
        except RunError as error:
            outcomes.append(error)
    return outcomes


def _rehearse(
    experiment: Experiment, situation: Situation, etas: np.ndarray, progress: Progress
) -> list[Reference | NoReference]:
    """Losses that react to the play have a best fixed point only once they have been played."""
    rehearsal = Batch(experiment, situation, etas, references=[])
    rehearsal.advance(experiment.steps, progress)
    return [find_reference(rehearsal.mode.hindsight(k)) for k in range(etas.size)]
