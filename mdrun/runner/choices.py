"""The choices that come with mdrun, and which of them fit together."""

from functools import cache
from typing import Any

from mdrun.errors import MismatchError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.box import Box
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.solver.random_modes import Bandit, Stochastic
from mdrun.runner import targets
from mdrun.runner.construction import construct
from mdrun.support.conf_files import CONF, read_choice


@cache
def descriptions(group: str) -> dict[str, str]:
    """Each choice, with the first line of its file's comments."""
    found = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        lines = path.read_text(encoding="utf-8").splitlines()
        found[path.stem] = next(line[2:] for line in lines if not line.startswith("# @"))
    return found


@cache
def defaults(group: str) -> dict[str, Any]:
    """Each choice of a group but `custom`, built with its default settings."""
    nodes = {name: read_choice(CONF / group / f"{name}.yaml") for name in descriptions(group)}
    return {name: construct(group, node).choice for name, node in nodes.items() if name != "custom"}


def require_fit(mirror: MirrorMap, constraint: Constraint) -> None:
    """Refuse a map that has no step on the set, with its reason and with pairs that work."""
    try:
        if not mirror.fits(constraint):
            mirror.on(constraint)
    except MismatchError as refusal:
        sets = [
            name if how == "yes" else f"{name} with {how}"
            for name in defaults("constraint")
            if (how := _fit(mirror, name))
        ]
        mirrors = [name for name, each in defaults("mirror").items() if each.fits(constraint)]
        raise MismatchError(
            f"{refusal} {mirror.name} fits constraint={' or '.join(sets) or 'none'}, and "
            f"{constraint.name} takes mirror={' or '.join(mirrors) or 'none'}."
        ) from None


def _fit(mirror: MirrorMap, name: str) -> str:
    """Whether the map fits the set of this name: "yes", the condition for that, or nothing."""
    if mirror.fits(defaults("constraint")[name]):
        return "yes"
    return "lower ≥ 0" if name == "box" and mirror.fits(Box(0.5, 1.0)) else ""


def fit_table() -> str:
    """A Markdown table, which reads well in a terminal too."""
    sets = defaults("constraint")
    rows = [["mirror", *sets]]
    for name, mirror in defaults("mirror").items():
        rows.append([name, *(_fit(mirror, each) for each in sets)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def needs_table() -> str:
    """What each choice asks of the others, in Markdown."""
    parts = {
        f"{group}={name}": targets.load(read_choice(CONF / group / f"{name}.yaml")["_target_"])
        for group in ("problem", "schedule", "method")
        for name in descriptions(group)
    }
    parts |= {"mode=stochastic": Stochastic, "feedback=bandit": Bandit}
    needs = {name: "; ".join(need.what for need in part.needs) for name, part in parts.items()}
    rows = (f"| `{name}` | {listed} |" for name, listed in needs.items() if listed)
    return "\n".join(["| Choice | Needs |", "|---|---|", *rows])
