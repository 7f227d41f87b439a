"""The keys `opponent.*` of a saddle problem. With any other problem they are a user's own."""

from typing import Any

from mdrun.errors import InputError
from mdrun.runner.config.location import OPPONENT
from mdrun.runner.config.nested import value_at
from mdrun.runner.config.shipped import shipped_choice


def is_saddle(config: dict[str, Any]) -> bool:
    return bool(value_at(config, "problem._target_") == "mdrun.Saddle")


def opponents_parts(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The nodes of y's set and map, as the groups `constraint` and `mirror` would have them."""
    if not is_saddle(config):
        return {}
    if not isinstance(stated := config.get(OPPONENT), dict):
        raise InputError("opponent takes no value itself. Set a key such as opponent.constraint.")
    keys = {key: stated[key] for key in stated if key not in ("dim", "constraint", "mirror")}
    the_set, mirror = (_node(group, str(stated.get(group))) for group in ("constraint", "mirror"))
    return {"constraint": the_set | keys, "mirror": mirror}


def _node(group: str, name: str) -> dict[str, Any]:
    is_code = ":" in name
    if name == "custom" or not (node := shipped_choice(group, "custom" if is_code else name)):
        raise InputError(
            f"There is no opponent.{group}={name}. Name a {group} from mdrun list, or give your "
            "own class as FILE.py:NAME."
        )
    return node | {"name": name} | ({"function": name} if is_code else {})
