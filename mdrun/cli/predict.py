"""`mdrun predict`"""

import csv
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.errors import InputError, StorageError
from mdrun.results import folders, lookup
from mdrun.results.record import Record
from mdrun.results.text import as_cell, printable
from mdrun.support import system

if TYPE_CHECKING:
    from mdrun.data.model import Model


def main(arguments: list[str]) -> int:
    parser = Parser(prog="mdrun predict", description="Score new rows with a run's solution.")
    parser.add_argument(
        "run",
        metavar="RUN_FOLDER",
        type=Path,
        help="a run's folder; or a sweep's or an output folder, for the latest sweep's best run",
    )
    parser.add_argument("file", metavar="FILE", help="columns are matched by name")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="such as problem.missing=drop")
    parser.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="copy this column of FILE to the output; may be repeated",
    )
    parser.add_argument(
        "--unseen",
        choices=("error", "zero"),
        default="error",
        help="zero gives a new category 0 in all of its columns (default: error)",
    )
    parsed = parser.parse_intermixed_args(arguments)
    record = lookup.one_run(parsed.run.expanduser())
    assert record.folder is not None
    model, weights = _model(record, record.folder), folders.load_solution(record.folder)[1]
    if len(weights) != len(model.recipe.names()):
        raise StorageError(f"{record.folder / folders.SOLUTION} is incomplete. Repeat the run.")
    keys, is_strict = _keys(parsed.keys), parsed.unseen == "error"
    features, selection, kept = model.read(parsed.file, keys, parsed.keep, is_strict)
    is_mix = selection.source.missing == "absent"
    scores = _mixed(record, model, features, weights) if is_mix else features @ weights
    for note in (_which_weights(record), *selection.table.notes):
        print(printable(note), file=sys.stderr)
    table = _table(scores, record.classes, model)
    if selection.incomplete is not None and not model.goal.is_portfolio:
        table = {name: _in_step(cells, selection.incomplete) for name, cells in table.items()}
    copies = {}
    for name, cells in kept.items():
        while name in table or name in copies:  # A label is often called class.
            name = f"input_{name}"
        copies[name] = list(map(_as_text, cells))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_as_text, copies | table))
    writer.writerows(zip(*copies.values(), *table.values(), strict=True))
    return exits.DONE


def _model(record: Record, folder: Path) -> "Model":
    from mdrun.data.model import Model

    if saved := folders.read_versioned(folder / folders.MODEL):
        return Model.from_json(saved)
    if not record.metrics:
        raise InputError(f"The run in {folder} has no solution: {record.message}")
    if not record.data:
        raise InputError(f"The run in {folder} had no problem.data, so it has no columns to match.")
    if record.version != "0.1.0" and not (folder / folders.MODEL).exists():
        raise InputError(f"The solution in {folder} is no weight for each column of its data.")
    raise InputError(
        f"{folder} lacks a readable {folders.MODEL}, which says how its columns were prepared, and "
        "which mdrun 0.1.0 did not write. Replay the run, and predict with the new folder: "
        f"mdrun --config-path {system.command_line([str(folder)])}"
    )


def _keys(lines: Sequence[str]) -> dict[str, Any]:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    from mdrun.data.model import FILE_KEYS

    known = {f"problem.{key}": key for key in FILE_KEYS}
    try:
        overrides = OverridesParser.create().parse_overrides(list(lines))
        return {known[each.key_or_group]: each.value() for each in overrides}
    except (HydraException, KeyError):
        raise InputError(
            f"mdrun predict takes only KEY=VALUE for {', '.join(known)}. The rest is the run's."
        ) from None


def _mixed(record: Record, model: "Model", features: Any, weights: Any) -> Any:
    import numpy as np

    from mdrun.maths.oracles.absences import mixed

    are_shares = min(weights) >= 0 and abs(sum(weights) - 1) < 1e-9
    is_changed = model.recipe.scaling or model.recipe.intercept or record.classes
    if is_changed or not (are_shares and record.value_of("mode") == "online"):
        raise InputError(
            "problem.missing=absent needs an online run on the simplex, whose columns are "
            "forecasters or assets as they stand. Use problem.missing=drop."
        )
    return mixed(features, ~np.isnan(features), np.asarray(weights))


def _which_weights(record: Record) -> str:
    is_online, steps = record.value_of("mode") == "online", record.metrics["steps"]
    which = (
        f"the weights for the next round, after all {steps:,.0f}" if is_online else "the solution"
    )
    return f"Predicting with {which}: {record.folder}/solution.csv"


def _in_step(cells: list[Any], incomplete: Any) -> list[Any]:
    """With the file's rows, so a row that was left out has an empty cell."""
    rest = iter(cells)
    return ["" if has_gap else next(rest) for has_gap in incomplete]


def _as_text(name: str) -> str:
    """Safe in a terminal and in a spreadsheet, and otherwise as the data spells it."""
    from mdrun.data.cells import PLAIN

    name = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: printable(control[0]), name)
    return name if PLAIN.match(name) else as_cell(name)


def _table(scores: Any, classes: list[str], model: "Model") -> dict[str, list[Any]]:
    import numpy as np
    from scipy.special import expit

    table = {"prediction": (np.exp(scores) if model.has_log_link else scores).tolist()}
    if classes:
        positive, negative = map(_as_text, classes)
        table["class"] = [positive if score > 0 else negative for score in table["prediction"]]
    if model.gives_log_odds:
        table["probability"] = expit(scores).tolist()
    return table
