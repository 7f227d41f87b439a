"""Which rounds of an online run on data are written down."""

from pathlib import Path

from mdrun.maths.reference.search import Reference
from mdrun.results.folders import Files
from mdrun.results.record import Record
from mdrun.results.rounds import Plan, RoundFiles
from mdrun.runner.setup import Setup

_MOST_ROUNDS, _MOST_WEIGHTS = 100_000, 250_000


def journals(setup: Setup, runs: int, scratch: Path) -> list[RoundFiles]:
    if not is_recordable(setup):
        return []
    assert setup.dataset is not None
    steps, problem, is_auto = (
        setup.plan.steps,
        setup.plan.problem,
        setup.record == "auto",
    )
    plan = Plan(
        steps,
        problem.samples,
        setup.coordinate_names(),
        setup.dataset.dates,
        writes_rounds=steps <= _MOST_ROUNDS if is_auto else bool(setup.record),
        writes_weights=steps * problem.dim <= _MOST_WEIGHTS if is_auto else bool(setup.record),
    )
    return [RoundFiles(plan, scratch / str(index)) for index in range(runs)]


def is_recordable(setup: Setup) -> bool:
    plan = setup.plan
    return bool(setup.dataset and plan.mode.is_online and plan.problem.samples)


def files_of(journal: RoundFiles | None, record: Record, setup: Setup, reference: object) -> Files:
    if journal is None:
        if setup.record is True:
            record.notes.append("record=true applies only to an online run on problem.data.")
        return {}
    plan, problem = journal.plan, setup.plan.problem
    wanted = {"rounds.csv": plan.writes_rounds, "weights.csv": plan.writes_weights}
    if setup.record == "auto" and (left := [name for name, is_on in wanted.items() if not is_on]):
        record.notes.append(f"No {' or '.join(left)}, for the size. record=true writes all rounds.")
    best = reference.point if isinstance(reference, Reference) else None
    key = "baselines", plan.steps, best is None
    baselines = problem.remembered(
        key, lambda: problem.scorer.baselines(problem, plan.sampled, best)
    )
    record.notes += journal.faults
    return journal.files(baselines)
