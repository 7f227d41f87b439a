"""mdrun's own config files, read without Hydra."""

from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has them inside the package, and a clone beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def read_choice(path: Path) -> dict[str, Any]:
    """A file, with the shared keys that it includes."""
    node: dict[str, Any] = yaml.safe_load(path.read_bytes())
    for entry in reversed(node.pop("defaults", [])):
        if isinstance(entry, str) and entry.startswith("/") and "@" in entry:
            node = read_choice(CONF / f"{entry[1:].partition('@')[0]}.yaml") | node
    return node


def named_in(path: Path) -> dict[str, str]:
    """The choices in a file's list of defaults, by group: those that it brings with it."""
    entries = yaml.safe_load(path.read_bytes()).get("defaults", [])
    pairs = (pair for entry in entries if isinstance(entry, dict) for pair in entry.items())
    return {key.partition("@")[0].removeprefix("override /"): name for key, name in pairs}
