"""A key applies to the choices that have it, and one that none has is an error."""

from collections.abc import Iterable
from dataclasses import replace

from mdrun.errors import InputError
from mdrun.runner import objects
from mdrun.runner.config.composed import Composed
from mdrun.runner.config.opponent import OPPONENT, opponents_parts
from mdrun.runner.construction import keys_of, parts_of, title
from mdrun.support.checks import suggestion


def applied(composed: Composed) -> Composed:
    """The config without the keys that its own choices lack."""
    config, lacking, notes = dict(composed.config), _lacking(composed), list(composed.notes)
    for key in lacking:
        group, _, inner = key.partition(".")
        if objects.is_instance(config[group]):
            notes.append(f"{key} does not reach an object, which keeps what it was made with.")
        config[group] = {name: value for name, value in config[group].items() if name != inner}
    overridden = composed.overridden - lacking.keys()
    return replace(composed, config=config, overridden=overridden, notes=tuple(notes))


def refuse_unknown(configs: Iterable[Composed]) -> None:
    """Reads no more configs than it takes to find a home for every key."""
    homeless: dict[str, dict[str, list[str]]] | None = None
    for composed in configs:
        lacking = _lacking(composed)
        if homeless is not None:
            lacking = {
                key: homeless[key] | each for key, each in lacking.items() if key in homeless
            }
        if not (homeless := lacking):
            return
    for key, choices in (homeless or {}).items():
        raise _unknown(key, choices)


def _lacking(composed: Composed) -> dict[str, dict[str, list[str]]]:
    """For each key that its choice lacks: that choice, and the keys that it has."""
    lacking = {}
    for key in composed.further:
        group, _, inner = key.partition(".")
        kind, node = group, parts_of(composed.config).get(group)
        if group == OPPONENT:  # Its further keys are those of its set.
            kind, node = "constraint", opponents_parts(composed.config).get("constraint")
        if node is not None and (taken := keys_of(kind, node)) is not None and inner not in taken:
            stated = [
                name for name in composed.config[group] if f"{group}.{name}" not in composed.further
            ]
            known = [name for name in (*stated, *taken) if name not in ("_target_", "name")]
            known = [] if objects.is_instance(node) else known
            choice = composed.choices.names.get(group) or node.get("name") or node["_target_"]
            lacking[key] = {"opponent." * (kind != group) + title(kind, choice, node): known}
    return lacking


def _unknown(key: str, choices: dict[str, list[str]]) -> InputError:
    group, _, inner = key.partition(".")
    known = list(dict.fromkeys(name for names in choices.values() for name in names))
    listed, near = ", ".join(f"{group}.{name}" for name in known), suggestion(inner, known)
    if len(choices) == 1:
        keys = f"Its keys are {listed}." if known else "It has no keys."
        return InputError(f"{next(iter(choices))} has no key {key}.{near} {keys}")
    keys = f"Their keys are {listed}." if known else "They have no keys."
    return InputError(f"None of {', '.join(choices)} has a key {key}.{near} {keys}")
