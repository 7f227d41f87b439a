"""The keys that this version's configs have, which a saved or a user's config may lack."""

from functools import cache
from typing import Any

from mdrun.runner.config.nested import leaves
from mdrun.support.conf_files import CONF, read_choice


@cache
def top_level_keys() -> frozenset[str]:
    return frozenset(dict(leaves(read_choice(CONF / "config.yaml"))))


@cache
def choice_keys(group: str, target: str) -> tuple[str, ...]:
    """Those of the choices that make this class."""
    files = map(read_choice, sorted((CONF / group).glob("*.yaml")))
    nodes = (each.get(group, each) for each in files)  # A file may be of the global package.
    keys = (key for node in nodes if node.get("_target_") == target for key in node)
    return tuple(key for key in dict.fromkeys(keys) if key != "_target_")


@cache
def shipped_choice(group: str, name: str) -> dict[str, Any] | None:
    """The group's node in our own file of this name, if there is one."""
    for path in (CONF / group).glob("*.yaml"):
        if path.stem == name.removesuffix(".yaml"):
            node = read_choice(path)
            return dict(node.get(group, node))
    return None
