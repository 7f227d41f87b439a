"""Top-level keys whose names a user's config may already use for something else.

Our config.yaml leaves them out, so that `+point=3` still adds a key of the user's own. Typed
without a + on a config that lacks it, such a key is mdrun's, and the config then lists it under
`mdrun_keys`. A saved config keeps that list, so it replays with the same meaning.
"""

import re
from typing import Any

CLAIMED = "mdrun_keys"
# Each key, with the pattern of the values that look as if they were meant for mdrun.
CLAIMABLE = {"measure": r".+:\w+", "point": "mean|last", "instance_seed": r"\d+"}


def without_users_keys(config: dict[str, Any]) -> dict[str, Any]:
    """The config with only those of the claimable keys that are mdrun's."""
    theirs = CLAIMABLE.keys() - set(re.findall(r"\w+", str(config.get(CLAIMED))))
    return {key: value for key, value in config.items() if key not in theirs}


def notes(config: dict[str, Any]) -> list[str]:
    """A note for each key of the user's own that looks like mdrun's."""
    return [
        f"{key} is a key of your own here, and mdrun does not read it. For mdrun's, write {key}=… "
        f"without a +, or add {CLAIMED}: [{key}] to the config file that sets it."
        for key, pattern in CLAIMABLE.items()
        if re.fullmatch(pattern, str(config.get(key))) and key not in without_users_keys(config)
    ]
