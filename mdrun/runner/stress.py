"""A run of `mdrun stress`: a search, and then the ordinary run on the instance that it found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mdrun.maths.solver.result import Aside, BareResult
from mdrun.maths.stress.search import Watch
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
class Searched:
    asked: CheckedRun
    finding: Finding
    ordinary: CheckedRun  # It reads the saved instance, just as a replay will.
    files: Files
    said: Sequence[str] = ()  # What the search has to say of that run's result.

    def amended(self, result: BareResult) -> BareResult:
        amended = self.finding.amended(replace(result, notes=()))
        self.said = amended.notes
        notes = tuple(note for note in result.notes if not isinstance(note, Aside))
        return replace(amended, notes=notes)

    def complete(self, record: Record) -> None:
        """Make the ordinary run's record that of the search."""
        finding = self.finding
        record.params, record.is_interrupted = self.asked.params(), finding.is_interrupted
        record.largest_weights, record.data = [], {}
        if finding.has_failed and record.status == "finished":
            record.status = "failed"
            record.message = (
                "The method failed on this instance in the search, but not when it was run again. "
                "If it draws random numbers, take them from run.rng."
            )
        record.stress = list(self.said) or [
            f"The instance: {finding.instance.description}.",
            f"It meets the assumptions, and was found in trial {finding.trials:,}.",
        ]
        record.notes[:0] = record.stress


def search(run: CheckedRun, scratch: Path, watch: Watch) -> Searched:
    fresh = setup.made_anew(setup.batch_key(run.config))  # A search changes its plan's problem.
    finding = find_worst(fresh.plan, setup.step_size(run.config), watch)
    instance, table = finding.instance, scratch / INSTANCE
    content = csv_bytes(instance.columns, instance.table.tolist())
    with folders.writing(table):
        scratch.mkdir(exist_ok=True)
        table.write_bytes(content)
    problem = shipped_choice("problem", instance.choice) or {}
    reading = AS_WRITTEN | {"label": instance.columns[-1]}
    problem = problem | {key: reading[key] for key in reading if key in problem} | instance.keys
    config: dict[str, Any] = {key: value for key, value in run.config.items() if key != "stress"}
    config["problem"] = problem | {"data": str(table), "name": instance.choice}
    config |= {key: getattr(finding.options, key) for key in _SETTLED}
    if config["mode"] == "offline" and config["dim"] <= 3:
        config["path"] = True  # It draws the play on the function's contours.
    if config.get("start") == "random" and config["seed"] != fresh.plan.options.seed:
        config["start"] = fresh.plan.start.tolist()
    plays = ([t, *x] for t, x in enumerate(finding.plays.tolist(), 1) if not math.isnan(x[0]))
    files: Files = {
        INSTANCE: content,
        PLAYS: csv_bytes(["step", *fresh.coordinate_names()], plays),
        "config.yaml": saved_config(config, run.for_replay, own_data=INSTANCE),
    }
    return Searched(run, finding, replace(run, config=config), files)
