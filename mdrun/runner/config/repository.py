"""Where Hydra finds a choice. A user's own comes before ours, so a new one of ours hides none."""

import os
from pathlib import Path

from hydra._internal.config_repository import ConfigRepository
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigSource

from mdrun.runner.config.location import GROUPS, PENALTY, PRESETS
from mdrun.support.conf_files import CONF

_LONGEST_NAME = 250  # In bytes, without .yaml.


class Repository(ConfigRepository):
    offers_penalty = False  # Hydra would otherwise take a user's +penalty=0.1 for a choice.

    def group_exists(self, config_path: str) -> bool:
        if config_path != PENALTY or self.offers_penalty:
            return super().group_exists(config_path)
        return any(each.is_group(config_path) and _is_users(each) for each in self.sources)

    def own_source(self, config_path: str) -> ConfigSource | None:
        """The user's folder or package that has this choice, such as problem/game."""
        if config_path.partition("/")[0] not in (*GROUPS, *PRESETS):
            return None
        holders = (source for source in self.sources if source.is_config(config_path))
        return next(filter(_is_users, holders), None)

    def _find_object_source(
        self, config_path: str, object_type: ObjectType | None
    ) -> ConfigSource | None:
        if any(len(os.fsencode(part)) > _LONGEST_NAME for part in config_path.split("/")):
            return None  # Hydra asks whether each key is a folder, and the system would raise.
        own = self.own_source(config_path) if object_type == ObjectType.CONFIG else None
        return own or super()._find_object_source(config_path, object_type)


def _is_users(source: ConfigSource) -> bool:
    return Path(source.path).resolve() != CONF
