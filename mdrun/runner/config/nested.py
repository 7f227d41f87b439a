"""A config as plain nested dicts, read by dotted keys."""

from collections.abc import Iterator
from typing import Any


def value_at(config: Any, key: str) -> Any:
    """That of a dotted key, or None."""
    for name in key.split("."):
        config = config.get(name) if isinstance(config, dict) else None
    return config


def leaves(node: Any, key: str | None = None) -> Iterator[tuple[str, Any]]:
    """Each value that is no dict, with its dotted key. `key` is that of the node itself."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield from leaves(value, str(name) if key is None else f"{key}.{name}")
    else:
        yield str(key), node
