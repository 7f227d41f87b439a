"""The Hydra application: its arguments, its search path and its own commands."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from mdrun.errors import InputError
from mdrun.results.folders import RESULT
from mdrun.results.text import redacted
from mdrun.runner.config.compose import Composer
from mdrun.runner.config.composed import Composed
from mdrun.runner.config.explain import explained
from mdrun.runner.config.loader import Loader, unresolved
from mdrun.runner.config.location import BESIDE, GROUPS
from mdrun.runner.config.typed import for_hydra
from mdrun.support.conf_files import CONF


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    """Unlike on a stock Hydra application, flags may stand among the overrides."""

    def refuse(message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are KEY=VALUE; see mdrun --help.")

    with _lazy_help_allowed():
        parser = get_args_parser()
    parser.error = refuse  # type: ignore[method-assign]
    parsed = parser.parse_intermixed_args(arguments)
    parsed.overrides = [for_hydra(line) for line in parsed.overrides]
    if parsed.experimental_rerun:
        refuse("mdrun replays a run with --config-path RUN_FOLDER, not --experimental-rerun")
    return parsed


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """One of Hydra's help texts is a lazy object. From Python 3.14, argparse refuses that in a
    check of each new argument, so the check is off while Hydra adds them."""
    parser_class: Any = argparse.ArgumentParser
    parser_class._check_help = lambda *_: None  # It hides the inherited one.
    try:
        yield
    finally:
        del parser_class._check_help


def create(arguments: argparse.Namespace) -> tuple[Hydra, str]:
    """The application, and the name of its primary config."""
    version.setbase("1.3")
    sys.path.append(str(Path(__file__).parents[1] / "runner" / "plugin_path"))
    name = arguments.config_name or "config"
    primary, extra = _folder(arguments.config_path), _folder(arguments.config_dir)
    if not (primary or extra) and os.path.isfile(name):
        primary, name = Path(name).absolute().parent, Path(name).name
    # Hydra would prefer our config.yaml to the one that the user means.
    is_meant = extra and (arguments.config_name == "config" or (extra / RESULT).exists())
    if extra and is_meant and not primary and (extra / "config.yaml").exists():
        primary, extra = extra, None
    search_path = create_config_search_path(str(primary or CONF))
    for provider, folder in (("mdrun", primary and CONF), ("command-line", extra)):
        if folder:
            search_path.prepend(provider, f"file://{folder}", SearchPathQuery(provider="schema"))
    if primary and not (primary / f"{name.removesuffix('.yaml')}.yaml").exists():
        raise InputError(f"There is no {name}.yaml in {primary}. Name the folder of one run.")
    sys.path += [str(folder) for folder in (extra, primary, Path.cwd()) if folder]
    home = primary or extra or Path.cwd()
    OmegaConf.register_new_resolver(BESIDE, lambda file: str(home / file), replace=True)
    hydra = Hydra(task_name="mdrun", config_loader=Loader(search_path))
    GlobalHydra.instance().clear()  # One process may compose more than once.
    GlobalHydra.instance().initialize(hydra)
    return hydra, name


def answer_hydra_flag(hydra: Hydra, name: str, arguments: argparse.Namespace) -> bool:
    """Act on --cfg and the like, if one was given."""
    overrides = redacted(arguments.overrides)  # They are about to be printed.
    if arguments.hydra_help:
        with _lazy_help_allowed():
            hydra.hydra_help(name, get_args_parser(), arguments)
    elif arguments.cfg:
        overrides = _admitted(hydra, name, overrides)
        hydra.show_cfg(name, overrides, arguments.cfg, arguments.package, arguments.resolve)
    elif arguments.shell_completion:
        try:
            with _lazy_help_allowed():
                hydra.shell_completion(name, overrides)
        except ValueError as error:
            raise InputError(f'{error}. Try: eval "$(mdrun -sc install=bash)"') from error
    elif arguments.info:
        overrides = _admitted(hydra, name, overrides)
        hydra.show_info(arguments.info, name, overrides)
    elif arguments.resolve or arguments.package:
        raise InputError("--resolve and --package go with --cfg job.")
    else:
        return False
    return True


@contextmanager
def hydra_errors(hydra: Hydra, name: str, overrides: list[str]) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise explained(error, overrides, hydra.config_loader, name) from error
    except YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {error}") from error


def single_config(hydra: Hydra, name: str, overrides: list[str]) -> Composed:
    """The config of one run, whose keys have been checked."""
    from mdrun.runner.keys import refuse_unknown

    composer, typed = _composer(hydra, name, overrides)
    refuse_unknown([composed := composer.compose(typed, 0)])
    return composed


def _admitted(hydra: Hydra, name: str, overrides: list[str]) -> list[str]:
    if not any(line.lstrip("+").partition(".")[0] in (*GROUPS, "opponent") for line in overrides):
        return overrides
    lines, further = _composer(hydra, name, overrides)[0].admit(overrides)
    if further:  # Only then is a choice's code loaded.
        single_config(hydra, name, overrides)
    return lines


def _composer(hydra: Hydra, name: str, overrides: list[str]) -> tuple[Composer, list[str]]:
    loader = hydra.config_loader
    assert isinstance(loader, Loader)
    loader.validate_sweep_overrides_legal(loader.parse(overrides), RunMode.RUN, from_shell=True)
    master = loader.master(name, overrides, multirun=False)
    return Composer(loader, master), unresolved(master.hydra.overrides.task)


def _folder(path: str | None) -> Path | None:
    if path is None:
        return None
    folder = Path(path).expanduser().absolute()
    if folder.name == "config.yaml":
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(f"There is no config folder {path}. Check the path.")
    return folder
