"""The sinks that write down the rounds of an online run on data."""

from pathlib import Path

from mdrun.maths.reference.search import NoReference, Reference
from mdrun.results.folders import Files
from mdrun.results.record import Record
from mdrun.results.rounds import DAYS, RoundFiles, RoundsWanted
from mdrun.runner.setup import BatchSetup
from mdrun.support.arrays import Vector

_MOST_ROUNDS, _MOST_WEIGHTS = 100_000, 250_000


def for_runs(setup: BatchSetup, runs: int, scratch: Path) -> list[RoundFiles]:
    if not (setup.dataset and setup.plan.mode.is_online and setup.plan.problem.samples):
        return []
    steps, problem, is_auto = setup.plan.steps, setup.plan.problem, setup.record == "auto"
    wanted = RoundsWanted(
        steps,
        problem.samples,
        setup.coordinate_names(),
        setup.dataset.dates,
        writes_rounds=steps <= _MOST_ROUNDS if is_auto else bool(setup.record),
        writes_weights=steps * problem.dim <= _MOST_WEIGHTS if is_auto else bool(setup.record),
    )
    return [RoundFiles(wanted, scratch / str(index)) for index in range(runs)]


def files_of(
    sink: RoundFiles | None,
    record: Record,
    setup: BatchSetup,
    reference: Reference | NoReference | None,
) -> Files:
    if sink is None:
        if setup.record is True:
            record.notes.append("record=true applies only to an online run on problem.data.")
        return {}

    wanted, problem = sink.wanted, setup.plan.problem
    written = {"rounds.csv": wanted.writes_rounds, "weights.csv": wanted.writes_weights}
    if setup.record == "auto" and (left := [name for name, is_on in written.items() if not is_on]):
        record.notes.append(f"No {' or '.join(left)}, for the size. record=true writes all rounds.")
    best = reference.point if reference else None
    key = "baselines", wanted.steps, best is None
    baselines = problem.remembered(
        key, lambda: problem.scorer.baselines(problem, wanted.sampled, best)
    )
    record.notes += sink.faults
    return sink.files(problem.remembered((DAYS, wanted.steps), lambda: _days(wanted)) | baselines)


def _days(wanted: RoundsWanted) -> dict[str, Vector]:
    """The timeline's dates as numbers, from which the pictures find round ones."""
    from mdrun.data.times import rising_days

    dates = wanted.dated(wanted.sampled).get("date")
    days = rising_days(dates) if dates else None
    return {} if days is None else {DAYS: days}
