"""Each job's config, without composing each from scratch."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict, read_write
from omegaconf.errors import OmegaConfBaseException

from mdrun.errors import InputError
from mdrun.runner.config.explain import explained
from mdrun.runner.config.loader import Loader, unresolved


@dataclass(frozen=True)
class Composed:
    config: dict[str, Any]  # Resolved, and without Hydra's own part.
    choices: Mapping[str, str | None]
    overridden: frozenset[str]

    @staticmethod
    def of(config: DictConfig, choices: Mapping[str, Any], overrides: Sequence[str]) -> "Composed":
        try:
            plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        except OmegaConfBaseException as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"Cannot work out {error.full_key}: {cause}.") from error
        keys = frozenset(line.partition("=")[0].lstrip("+") for line in overrides)
        return Composed(plain, choices, keys)


class Composer:
    """Hydra composes once for each combination of choices. Values are then set on a copy."""

    def __init__(self, loader: Loader, master: DictConfig) -> None:
        self._loader, self._master = loader, master
        self._is_group = loader.group_test(master)
        self._parsed: dict[str, tuple[Override, bool]] = {}
        self._bases: dict[tuple[str, ...], tuple[DictConfig, dict[str, Any], bool]] = {}

    def compose(self, overrides: Sequence[str], number: int) -> Composed:
        parsed = [self._parse(line) for line in overrides]
        groups = tuple(line for line, (_, group) in zip(overrides, parsed, strict=True) if group)
        base, choices, reads_hydra = self._base(groups)
        if reads_hydra or any("hydra" in line for line in overrides):
            return self._slowly(overrides, number)
        config = copy.deepcopy(base)
        try:
            self._loader._apply_overrides_to_config([o for o, group in parsed if not group], config)
        except HydraException as error:
            name = self._master.hydra.job.config_name
            raise explained(error, list(overrides), self._loader, name) from error
        return Composed.of(config, choices, overrides)

    def whole(self, overrides: Sequence[str], number: int) -> DictConfig:
        """The job's config as Hydra's own launcher has it."""
        config = self._loader.load_sweep_config(self._master, list(overrides))
        with open_dict(config):
            config.hydra.job.id = config.hydra.job.num = number
        return config

    def _slowly(self, overrides: Sequence[str], number: int) -> Composed:
        config = self.whole(overrides, number)
        HydraConfig.instance().set_config(config)  # For ${hydra:…}.
        return Composed.of(task_part(config), unresolved(config.hydra.runtime.choices), overrides)

    def _parse(self, line: str) -> tuple[Override, bool]:
        if line not in self._parsed:
            override = self._loader.parse([line])[0]
            self._parsed[line] = override, self._is_group(override)
        return self._parsed[line]

    def _base(self, groups: tuple[str, ...]) -> tuple[DictConfig, dict[str, Any], bool]:
        if groups not in self._bases:
            config = self._loader.load_sweep_config(self._master, list(groups))
            task = task_part(config)
            choices = unresolved(config.hydra.runtime.choices)
            self._bases[groups] = task, choices, "${hydra" in str(unresolved(task))
        return self._bases[groups]


def task_part(config: DictConfig) -> DictConfig:
    task = copy.deepcopy(config)
    with read_write(task), open_dict(task):
        del task["hydra"]
    return task
