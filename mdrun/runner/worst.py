"""A run of `mdrun stress` or `mdrun prove`: the worst instance is found, and saved for an ordinary
run. A proof may have no instance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.options import StepSize
from mdrun.maths.plan import Plan
from mdrun.maths.solver.result import Aside, BareResult
from mdrun.maths.solver.solving import base_step
from mdrun.maths.stress.worst import Finding, find_worst
from mdrun.results import folders
from mdrun.results.folders import INSTANCE, PLAYS, Files
from mdrun.results.record import Record
from mdrun.results.text import csv_bytes
from mdrun.runner import setup
from mdrun.runner.checked_run import CheckedRun
from mdrun.runner.config.shipped import shipped_choice
from mdrun.runner.saved_config import saved_config

# We wrote the file, so the reader has nothing to find out.
AS_WRITTEN = {
    "guess": False,
    "header": True,
    "delimiter": "comma",
    "decimal": "point",
    "categorical": "none",
    "order": "file",
}
_SETTLED = ("mode", "steps", "dim", "seed", "distance", "checkpoints", "optimum", "reference")


@dataclass
class Found:
    asked: CheckedRun
    finding: Finding | None
    judged: Callable[..., BareResult]  # The final result, from the ordinary run's or from None.
    files: Files
    advice: str | None = None  # For a method that withstands the instance.
    figures: dict[str, float] = field(default_factory=dict)  # Known without an ordinary run.
    ordinary: CheckedRun | None = None  # It reads the saved instance, just as a replay will.
    said: Sequence[str] = ()  # What the search or the proof has to say of that run's result.

    def amended(self, result: BareResult | None) -> BareResult:
        amended = self.judged(result and replace(result, notes=()))
        self.said = amended.notes
        notes = (note for note in (result.notes if result else ()) if not isinstance(note, Aside))
        return replace(amended, metrics=self.figures | amended.metrics, notes=tuple(notes))

    def complete(self, record: Record) -> None:
        """Make the ordinary run's record that of the search or the proof."""
        record.params, record.stress = self.asked.params(), list(self.said)
        record.largest_weights, record.data = [], {}
        if finding := self.finding:
            record.is_interrupted = finding.is_interrupted
            if finding.has_failed and record.status == "finished":
                record.status = "failed"
                record.message = (
                    "The method failed on this instance in the search, but not when it was run "
                    "again. If it draws random numbers, take them from run.rng."
                )
            record.stress = record.stress or [
                f"The instance: {finding.instance.description}.",
                f"It meets the assumptions, and was found in trial {finding.trials:,}.",
            ]
        # Any advice on the ordinary run is dropped, as that is meant to be poor.
        record.advice = self.advice if record.is_complete else None
        record.notes[:0] = record.stress


def find(run: CheckedRun, scratch: Path, tell: Callable[..., None]) -> Found:
    """`tell` hears how far it has come (`fraction`), and what a search has found (`worst`)."""
    plan = setup.made_anew(setup.batch_key(run.config)).plan  # A search changes its problem.
    finder = {"stress": _search, "prove": _prove}[setup.finder_of(run.config)]
    found = finder(run, plan, setup.step_size(run.config), tell)
    if found.finding:
        found.ordinary, files = _saved(run, plan, found.finding, scratch)
        found.files |= files
    return found


def _search(run: CheckedRun, plan: Plan, step_size: StepSize, tell: Callable[..., None]) -> Found:
    from mdrun.maths.proof.verdict import is_provable

    finding = find_worst(plan, step_size, lambda done, worst: tell(fraction=done, worst=worst))
    can_prove = run.other_command and not finding.has_failed and is_provable(plan, step_size)
    advice = f"The method has fixed coefficients, so try a proof:\n  {run.other_command}"
    return Found(run, finding, finding.amended, {}, advice if can_prove else None)


def _prove(run: CheckedRun, plan: Plan, step_size: StepSize, tell: Callable[..., None]) -> Found:
    from mdrun.maths.proof.tape import Unprovable
    from mdrun.maths.proof.verdict import find_proof

    try:
        proof = find_proof(plan, step_size, lambda done, _: tell(fraction=done))
    except Unprovable as error:
        raise MismatchError(f"{error}\n  {run.other_command}".rstrip()) from error
    files: Files = {"proof.csv": csv_bytes(["inequality", "weight"], proof.inequalities)}
    eta = base_step(plan, step_size)[0]  # NaN if eta=auto has no value, and the method needs none.
    used = {"eta": eta} if plan.method.takes_steps and math.isfinite(eta) else {}
    return Found(run, proof.finding, proof.amended, files, figures=used)


def _saved(
    run: CheckedRun, plan: Plan, finding: Finding, scratch: Path
) -> tuple[CheckedRun, Files]:
    """The ordinary run on the instance, and the files that replay it."""
    instance, table = finding.instance, scratch / INSTANCE
    content = csv_bytes(instance.columns, instance.table.tolist())
    with folders.writing(table):
        scratch.mkdir(exist_ok=True)
        table.write_bytes(content)
    problem = shipped_choice("problem", instance.choice) or {}
    reading = AS_WRITTEN | {"label": instance.columns[-1]}
    problem = problem | {key: reading[key] for key in reading if key in problem} | instance.keys
    config: dict[str, Any] = {
        key: value for key, value in run.config.items() if key != setup.finder_of(run.config)
    }
    config["problem"] = problem | {"data": str(table), "name": instance.choice}
    config |= {key: getattr(finding.options, key) for key in _SETTLED}
    if config["mode"] == "offline" and config["dim"] <= 3:
        config["path"] = True  # It draws the play on the function's contours.
    for_replay = dict(run.for_replay)
    if isinstance(start := finding.options.start, np.ndarray):  # A proof's instance has its own.
        config["start"] = start.tolist()
        for_replay.pop("start", None)
    elif config.get("start") == "random" and config["seed"] != plan.options.seed:
        config["start"] = plan.start.tolist()
    names = plan.problem.constraint.coordinate_names(finding.plays.shape[1])
    plays = ([t, *x] for t, x in enumerate(finding.plays.tolist(), 1) if not math.isnan(x[0]))
    files: Files = {
        INSTANCE: content,
        PLAYS: csv_bytes(["step", *names], plays),
        "config.yaml": saved_config(config, for_replay, own_data=INSTANCE),
    }
    return replace(run, config=config), files
