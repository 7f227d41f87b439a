"""`mdrun data`"""

from typing import Any

from mdrun.cli import exits
from mdrun.cli.columns import aligned
from mdrun.cli.subcommand import Parser
from mdrun.errors import InputError
from mdrun.results.text import brief, printable, redacted

_ROWS, _COLUMNS, _MOST_ROLES = 5, 8, 60
_PROBLEM_OF_KEY = {"prices": "portfolio", "returns": "portfolio", "positive": "logistic"}


def main(arguments: list[str]) -> int:
    parser = Parser(prog="mdrun data", description="How a run would read a file, and why.")
    parser.add_argument("file", metavar="FILE", help="a file, or sklearn:NAME")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="as for a run")
    parsed, flags = parser.parse_known_args(arguments)
    file, keys = parsed.file.removeprefix("problem.data="), [*parsed.keys, *flags]
    from mdrun.data.remedies import WordsAsLabelError

    is_chosen = any(key.startswith(("problem=", "study=", "-")) for key in keys)
    for key, problem in _PROBLEM_OF_KEY.items():
        if not is_chosen and any(each.startswith(f"problem.{key}=") for each in keys):
            keys, is_chosen = [f"problem={problem}", *keys], True
    try:
        lines = _description(file, keys)
    except WordsAsLabelError:
        if is_chosen:
            raise
        lines = _description(file, ["problem=logistic", *keys])
    print(printable(redacted("\n".join(lines))))
    return exits.DONE


def _description(file: str, keys: list[str]) -> list[str]:
    from mdrun.runner.construction import construct
    from mdrun.runner.setup import split_of

    problem, config, on_choices = _problem(keys)
    node = config.get("problem") or {}
    if "data" not in node:
        raise InputError(f"problem={problem} reads no data. Choose another; see mdrun list.")
    built = construct("problem", node | {"data": file}, split_of(config))
    if (dataset := built.dataset) is None:
        raise InputError(f"problem={problem} reads its data itself, so mdrun cannot show it.")
    rows, width = dataset.features.shape
    size = f"{rows:,} row{'s' * (rows != 1)}, {width:,} feature{'s' * (width != 1)}"
    notes = [*on_choices, *dataset.notes, *built.choice.warnings]
    if node.get("prices"):
        notes.append(f"The {rows:,} rows of prices give {rows - 1:,} rounds (problem.prices).")
    return [
        f"{file}, as problem={problem} reads it: {size}",
        *("", "First rows", *aligned([["", *row] for row in _first_rows(dataset)], left=1)),
        *("", "Columns", *aligned([["", *row] for row in _roles(dataset)], left=3)),
        *("", "Left out or assumed", *(f"  {note}" for note in notes or ["Nothing."])),
    ]


def _problem(keys: list[str]) -> tuple[str, dict[str, Any], list[str]]:
    """The choice, the config and the notes on its choices, composed as for a run."""
    from mdrun.cli import application

    parsed = application.parse_arguments(keys)
    hydra, name = application.create(parsed)
    with application.hydra_errors(hydra, name, parsed.overrides):
        composed = application.single_config(hydra, name, parsed.overrides)
    node = composed.config.get("problem") or {}
    problem = composed.choices.names.get("problem") or node.get("name", "?")
    return problem, composed.config, composed.choices.notes()


def _first_rows(dataset: Any) -> list[list[str]]:
    from mdrun.support.arrays import dense

    values = dense(dataset.features[:_ROWS, :_COLUMNS])
    count = len(values)
    columns = [[dataset.names[j], *each] for j, each in enumerate(values.T.tolist())]
    if dataset.features.shape[1] > _COLUMNS:
        columns.append(["…"] * (count + 1))
    if dataset.dates is not None:
        columns.insert(0, ["(date)", *(dataset.dates[row] for row in range(count))])
    if dataset.labels is not None:
        columns.append([f"{dataset.recipe.label} (label)", *dataset.labels[:count].tolist()])
    return [[brief(cell, 26) for cell in row] for row in zip(*columns, strict=True)]


def _roles(dataset: Any) -> list[list[str]]:
    """Every column that is not a plain feature, and the first of those that are."""
    roles = [
        [printable(name), role]
        for j, (name, role) in enumerate(dataset.roles)
        if j < _MOST_ROLES or role != "feature"
    ]
    if dataset.recipe.layout is None:  # Sparse data.
        names = dataset.recipe.columns
        return [[f"{names[0]} … {names[len(names) - 1]}", "features, sparse"], *roles]
    hidden = len(dataset.roles) - len(roles)
    return roles + [[f"{hidden:,} more", "features"]] * bool(hidden)
