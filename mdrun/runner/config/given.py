"""Values that an override cannot spell: those with a label, and a Python caller's objects."""

from dataclasses import dataclass, replace
from typing import Any

from mdrun.runner.config.composed import Composed

LABELS = "_labels_"  # In a config: for each labelled key, what results show in place of its value.


@dataclass(frozen=True)
class Given:
    """What one value of Hydra's grid stands for."""

    key: str
    overrides: tuple[str, ...]  # Hydra composes with these.
    label: str | None = None
    node: dict[str, Any] | None = None  # For a part that is made already, it replaces the choice's.

    def put_into(self, composed: Composed) -> Composed:
        config, further = dict(composed.config), composed.further
        if self.label is not None:
            config[LABELS] = config.get(LABELS, {}) | {self.key: self.label}
        if self.node is not None:
            config[self.key] = self.node
            typed = sorted(key for key in composed.overridden if key.startswith(f"{self.key}."))
            further = tuple(dict.fromkeys([*further, *typed]))  # It takes none of them.
        return replace(composed, config=config, further=further)
