"""Hydra's config loader, with what every mdrun command needs of it."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from mdrun.errors import InputError
from mdrun.runner.config.claimed import CLAIMABLE
from mdrun.runner.config.explain import explained
from mdrun.runner.config.location import GROUPS, OPPONENT, PENALTY
from mdrun.runner.config.repository import Repository
from mdrun.runner.config.shipped import top_level_keys
from mdrun.runner.config.typed import for_hydra

_OUTPUT = "Set output=DIR instead."
_WITHOUT_EFFECT = {
    ("run", "dir"): ("outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}", _OUTPUT),
    ("sweep", "dir"): ("multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}", _OUTPUT),
    ("sweep", "subdir"): ("${hydra.job.num}", f"A run's folder is named by its keys. {_OUTPUT}"),
    ("job", "chdir"): (None, f"Runs stay in the current folder. {_OUTPUT}"),
}
_NO_LOGGING = {"version": 1, "root": None, "disable_existing_loggers": False}


class Loader(ConfigLoaderImpl):
    """Sets Hydra up here and not in config.yaml, so that a saved or a user's config works too."""

    repository: Repository
    unused: list[str]  # What to use in place of the Hydra settings that the latest config changes.

    def __init__(self, config_search_path: ConfigSearchPath) -> None:
        super().__init__(config_search_path)
        self.repository = self._latest = Repository(config_search_path)

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        is_sweep = run_mode == RunMode.MULTIRUN
        # A sweep's own config has the default choices, which may lack the keys of the swept ones.
        applied = [
            admitted(line) for line in (_outside_groups(overrides) if is_sweep else overrides)
        ]
        try:
            config = super().load_configuration(
                config_name, applied, run_mode, from_shell, validate_sweep_overrides
            )
        except (HydraException, ValueError) as error:
            raise explained(error, applied, self, config_name) from error
        except RecursionError:
            raise InputError(
                "A config includes itself through its defaults. To build on a choice of mdrun's, "
                "give your own file another name."
            ) from None
        with open_dict(config), open_dict(config.hydra):
            self.unused = list(_unused(config.hydra))
            _write_nothing(config.hydra)
            if is_sweep:
                hydras = set(config.hydra.overrides.hydra)
                config.hydra.overrides.task = [line for line in overrides if line not in hydras]
        return config

    def master(self, config_name: str, overrides: list[str], multirun: bool) -> DictConfig:
        """The config of the command as a whole, with `hydra.mode` settled."""
        config = self.load_configuration(config_name, overrides, RunMode.MULTIRUN)
        hydra = config.hydra
        if multirun or hydra.mode == RunMode.MULTIRUN:
            hydra.mode = RunMode.MULTIRUN
            for key, value in (unresolved(hydra.sweeper).get("params") or {}).items():
                hydra.sweeper.params[key] = for_hydra(f"{key}={value}").partition("=")[2]
        else:
            hydra.mode = RunMode.RUN
            self.validate_sweep_overrides_legal(self.parse(overrides), RunMode.RUN, from_shell=True)
        return config

    def plain_configuration(self, config_name: str | None, overrides: list[str]) -> DictConfig:
        """What Hydra composes, with Hydra's own errors."""
        return super().load_configuration(config_name, overrides, RunMode.MULTIRUN)

    def group_test(self, master: DictConfig) -> Callable[[Override], bool]:
        """Tells an override that changes the defaults list from one that sets a value."""
        _, repository = self._parse_overrides_and_create_caching_repo(
            master.hydra.job.config_name, list(master.hydra.overrides.hydra)
        )
        # Only composing tells which of the two `penalty` is.
        return lambda override: (
            (override.key_or_group == PENALTY or repository.group_exists(override.key_or_group))
            and not isinstance(override.value(), dict)
        )

    def parse(self, overrides: list[str]) -> list[Override]:
        return OverridesParser.create(config_loader=self).parse_overrides(overrides)

    def own_choices(self, choices: Mapping[str, str | None]) -> dict[str, str]:
        """Of the latest config's choices, the groups where it is the user's, and its folder."""
        sources = {key: self._latest.own_source(f"{key}/{name}") for key, name in choices.items()}
        return {group: source.path for group, source in sources.items() if source}

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], CachingConfigRepository]:
        overrides, self.repository.offers_penalty = self._with_penalty(config_name, overrides)
        parsed, caching = super()._parse_overrides_and_create_caching_repo(config_name, overrides)
        self._latest = cast(Repository, caching.delegate)  # Only it knows of hydra.searchpath.
        for override in parsed:
            if may_claim(override) and not caching.group_exists(override.key_or_group):
                override.type = OverrideType.FORCE_ADD
        return parsed, caching

    def _with_penalty(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[str], bool]:
        """The overrides for Hydra, and whether a `penalty=NAME` among them chooses from the group.

        It does unless the config has a value of the user's own under that key.
        """
        if not (typed := [line for line in overrides if line.startswith(f"{PENALTY}=")]):
            return overrides, False
        others = [line for line in overrides if line not in typed]
        config = self.plain_configuration(config_name, _outside_groups(others))
        if (
            config.hydra.runtime.choices.get(PENALTY, False) is not False
        ):  # It is among the defaults.
            return overrides, True
        if PENALTY in (stated := unresolved(config)):
            return overrides, isinstance(node := stated[PENALTY], dict) and "_target_" in node
        return [*others, f"+{typed[-1]}"], True


def admitted(override: str) -> str:
    """One of mdrun's own keys may be set on a config that lacks it, as an older saved one does."""
    key, equals, value = override.partition("=")
    # As a key or a group of our config, preset would get in the way of a user's own.
    is_ours = key in top_level_keys() or (key == "preset" and "fit" in re.findall(r"\w+", value))
    # Only --cfg and its kin see score and best_over here, as a command takes them out first.
    return f"++{override}" if equals and (is_ours or key in ("score", "best_over")) else override


def may_claim(override: Override) -> bool:
    """Whether it sets, without a +, a key that is mdrun's if the config has none of that name."""
    return override.key_or_group in CLAIMABLE and override.type is OverrideType.CHANGE


def _outside_groups(overrides: list[str]) -> list[str]:
    """The overrides without those that set a key of a choice, such as problem.ridge."""
    inside = tuple(f"{group}." for group in (*GROUPS, OPPONENT))
    return [line for line in overrides if not line.lstrip("+~").startswith(inside)]


def unresolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=False)


def _unused(hydra: DictConfig) -> Iterator[str]:
    stated = unresolved(hydra)
    for (section, key), (default, instead) in _WITHOUT_EFFECT.items():
        if stated[section][key] not in (default, ".", False):
            yield f"hydra.{section}.{key} is not used. {instead}"
    if stated["output_subdir"] not in (".hydra", None):
        yield "hydra.output_subdir is not used. Each run's folder has its config.yaml."
    for name in ("hydra/job_logging", "hydra/hydra_logging"):
        if stated["runtime"]["choices"].get(name) not in ("default", "none", "disabled", None):
            yield f"{name} is not used. Notes go to standard error, and into result.json."


def _write_nothing(hydra: DictConfig) -> None:
    hydra.run.dir, hydra.output_subdir, hydra.job.chdir = ".", None, False
    hydra.sweep.dir = hydra.sweep.subdir = "."  # A sweep's folder is made later.
    for name in ("hydra_logging", "job_logging"):
        hydra[name] = _NO_LOGGING
