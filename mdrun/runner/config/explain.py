"""Hydra's errors, reworded to name the cause and the remedy."""

import re
from contextlib import suppress
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf

from mdrun.errors import InputError
from mdrun.runner.config.claimed import CLAIMABLE
from mdrun.runner.config.location import GROUPS, PENALTY
from mdrun.runner.config.nested import leaves
from mdrun.support.checks import suggestion


def explained(
    error: BaseException, overrides: list[str], loader: Any, config_name: str | None
) -> InputError:
    text = str(error).strip()
    if isinstance(error, OverrideParseException):
        return _unreadable(error.override, text)
    if found := re.match(r"(?:Ambiguous value for argument|Manifest parameters) '(.*)'", text):
        key, _, value = found[1].partition("=")
        shown = found[1] if len(value) < 60 else f"{key}=…"
        return InputError(
            f"{shown} lists several values. Add -m to sweep over them. For one list write "
            f"'{key}=[A,B]', and for one text with a comma \"{key}='A,B'\"."
        )
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, choice = str(error.missing_cfg_file).rpartition("/")
        choices = loader.get_group_options(group)
        install = ""
        if group.startswith("hydra/"):
            install = " Other launchers and sweepers are extras: install mdrun with [ray], "
            install += "[submitit], [joblib] or [optuna]."
        return InputError(
            f"There is no {group}={choice}.{suggestion(choice, choices)} "
            f"The choices are {', '.join(choices)}.{install}"
        )
    if found := re.match(r"Could not override '([^']*)'\.\nTo append", text):
        with suppress(HydraException):
            return _unknown_key(found[1], overrides, loader, config_name)
    if found := re.match(r"Could not override '(\w+)'. No match in the defaults list", text):
        return InputError(
            f"This config has its own {found[1]} written out, as a saved run does. Override its "
            f"keys, or run mdrun without it to choose another {found[1]}."
        )
    if text.startswith("Config group override"):
        return InputError("A group such as problem takes the name of a choice. See mdrun list.")
    cause = f" {str(error.__cause__).splitlines()[0]}" if str(error.__cause__ or "") else ""
    return InputError(f"{text.partition('Config search path')[0].strip()}{cause}".strip())


def _unreadable(override: str, text: str) -> InputError:
    key, equals, value = override.partition("=")
    if not equals:
        near = suggestion(override, ("stress", "prove", "data", "predict", "list", "ui", "report"))
        return InputError(
            f"Cannot read {override!r}.{near} Settings are written KEY=VALUE, and a value with a "
            "space goes in quotes. See mdrun --help."
        )
    if "while evaluating" in text:
        return InputError(f"Cannot read {override}: {text.splitlines()[1]}")
    return InputError(
        f"Hydra cannot read {override}. If the value is a path or a name, it needs quotes for "
        f"Hydra inside those for the shell: \"{key}='{value}'\"."
    )


def _unknown_key(key: str, overrides: list[str], loader: Any, name: str | None) -> InputError:
    chosen = [line for line in overrides if line.partition("=")[0] in (*GROUPS, "study")]
    config: Any = OmegaConf.to_container(loader.plain_configuration(name, chosen))
    if key.startswith(f"{PENALTY}.") and PENALTY not in config:
        return InputError(f"{key} needs a penalty. Add penalty=lasso, group_lasso or custom.")
    if key.startswith("opponent.") and "opponent" not in config:
        return InputError(f"{key} needs problem=saddle, in every run of a sweep.")
    known = [
        each
        for each in (*config, *dict(leaves(config)))
        if each.partition(".")[0] != "hydra" and not each.endswith("_target_")
    ]
    elsewhere = [each for each in known if each.endswith(f".{key}")]
    near = (
        f" Did you mean {elsewhere[0]}?"
        if elsewhere
        else suggestion(key, [*known, *CLAIMABLE, "study", PENALTY, "preset=fit"])
    )
    return InputError(f"There is no key {key}.{near} See all keys with mdrun --cfg job.")
