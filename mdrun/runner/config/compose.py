"""Each run's config, without composing each from scratch."""

import copy
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict, read_write
from omegaconf.errors import OmegaConfBaseException

from mdrun.errors import InputError
from mdrun.runner.config.claimed import CLAIMABLE, CLAIMED, without_users_keys
from mdrun.runner.config.composed import Choices, Composed
from mdrun.runner.config.explain import explained
from mdrun.runner.config.given import Given
from mdrun.runner.config.loader import Loader, admitted, may_claim, unresolved
from mdrun.runner.config.location import GROUPS, PENALTY
from mdrun.runner.config.nested import value_at
from mdrun.runner.config.opponent import OPPONENT, is_saddle

_NUMBER = re.compile(r"\+*([\w.]+)=(-?(?:0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?)", re.ASCII)
_KEY_OF_CHOICE = re.compile(rf"\+*({'|'.join(GROUPS)}|{OPPONENT})\.(\w+)(\.[^=]*)?=")


class Composer:
    """Hydra composes once for each combination of choices. Values are then set on a copy.

    Configs that differ only in numbers are copied as plain data, which is far quicker.
    """

    def __init__(
        self, loader: Loader, master: DictConfig, given: dict[str, Given] | None = None
    ) -> None:
        self._loader, self._master, self._given = loader, master, given or {}
        self._is_group = loader.group_test(master)
        self._parsed: dict[str, tuple[Override, bool]] = {}
        self._bases: dict[tuple[str, ...], tuple[DictConfig, Choices, bool]] = {}
        self._patterns: dict[tuple[Any, ...], Composed] = {}

    def compose(self, overrides: Sequence[str], number: int) -> Composed:
        lines = self._spelt_out(overrides)
        numbers = {line: found for line in lines if (found := _number(line))}
        shape = tuple(
            (line.partition("=")[0], type(numbers[line][1])) if line in numbers else line
            for line in lines
        )
        if pattern := self._patterns.get(shape):
            composed = replace(pattern, config=copy.deepcopy(pattern.config))
            for key, value in numbers.values():
                *path, last = key.split(".")
                reduce(getitem, path, composed.config)[last] = value
        else:
            composed, is_literal = self._compose(lines, number)
            are_plain = (self._only_sets(*each, lines, composed) for each in numbers.values())
            if is_literal and all(are_plain):
                self._patterns[shape] = replace(composed, config=copy.deepcopy(composed.config))
        for line in filter(self._given.__contains__, overrides):
            composed = self._given[line].put_into(composed)
        return composed

    def _only_sets(self, key: str, value: float, lines: list[str], composed: Composed) -> bool:
        """Whether the override of this key with a number did nothing but put it in its place."""
        keys = (each.key_or_group for each, is_group in map(self._parse, lines) if not is_group)
        is_alone = sum(f"{key}.".startswith(f"{each}.") for each in keys) == 1
        return is_alone and repr(value_at(composed.config, key)) == repr(value)

    def _spelt_out(self, overrides: Sequence[str]) -> list[str]:
        meant = (
            self._given[each].overrides if each in self._given else [each] for each in overrides
        )
        return [line for lines in meant for line in lines]

    def _compose(self, overrides: Sequence[str], number: int) -> tuple[Composed, bool]:
        """The config, and whether no value of it is worked out from another."""
        base, choices, reads_hydra = self._base(overrides)
        lines, further = self.admit(overrides)
        if reads_hydra or any("hydra" in line for line in overrides):
            whole = self._whole(overrides, number)
            HydraConfig.instance().set_config(whole)  # For ${hydra:…}.
            return resolved(_without_hydra(whole), self._choices(whole), overrides, further), False
        config = copy.deepcopy(base)
        values = [override for override, is_group in map(self._parse, lines) if not is_group]
        try:
            self._loader._apply_overrides_to_config(values, config)
        except HydraException as error:
            name = self._master.hydra.job.config_name
            raise explained(error, list(overrides), self._loader, name) from error
        return resolved(config, choices, overrides, further), "${" not in str(unresolved(config))

    def whole(self, overrides: Sequence[str], number: int) -> DictConfig:
        """The run's config as Hydra's own launcher has it."""
        return self._whole(self._spelt_out(overrides), number)

    def _whole(self, overrides: Sequence[str], number: int) -> DictConfig:
        config = self._loader.load_sweep_config(self._master, self.admit(overrides)[0])
        with open_dict(config):
            config.hydra.job.id = config.hydra.job.num = number
            config.hydra.mode = self._master.hydra.mode
        return config

    def admit(self, overrides: Sequence[str]) -> tuple[list[str], list[str]]:
        """The overrides so that Hydra takes them, and the keys that they add to a choice.

        Such a key needs no +. Whether the choice has it is for its class to say.
        """
        base, lines, further = self._base(overrides)[0], [], []
        for line in self._with_claims(overrides, unresolved(base)):
            found = _KEY_OF_CHOICE.match(line)
            node = base.get(found[1]) if found else None
            if (
                found
                and isinstance(node, DictConfig)
                and (found[1] != PENALTY or "_target_" in node)
                and (found[1] != OPPONENT or is_saddle(unresolved(base)))
            ):
                if is_new := found[2] not in node.keys():  # noqa: SIM118 (`in` resolves the value)
                    further.append(f"{found[1]}.{found[2]}")
                if is_new or line.startswith("+"):
                    line = f"++{line.lstrip('+')}"
            lines.append(admitted(line))
        return lines, further

    def _with_claims(self, overrides: Sequence[str], base: dict[str, Any]) -> list[str]:
        """The overrides, after others that add the claimable keys which they make mdrun's."""
        parsed = [each for each, is_group in map(self._parse, overrides) if not is_group]
        taken = {*base, *(each.key_or_group for each in parsed if not may_claim(each))}
        claims = sorted({each.key_or_group for each in parsed} - taken)
        earlier = sorted(CLAIMABLE.keys() & without_users_keys(base))
        listed = f"++{CLAIMED}=[{','.join(earlier + claims)}]"
        return [*(f"+{key}=null" for key in claims), *([listed] if claims else []), *overrides]

    def _parse(self, line: str) -> tuple[Override, bool]:
        if line not in self._parsed:
            override = self._loader.parse([line])[0]
            self._parsed[line] = override, self._is_group(override)
        return self._parsed[line]

    def _base(self, overrides: Sequence[str]) -> tuple[DictConfig, Choices, bool]:
        groups = tuple(line for line in overrides if self._parse(line)[1])
        if groups not in self._bases:
            config = self._loader.load_sweep_config(self._master, list(groups))
            base = _without_hydra(config)
            self._bases[groups] = base, self._choices(config), "${hydra" in str(unresolved(base))
        return self._bases[groups]

    def _choices(self, config: DictConfig) -> Choices:
        names = unresolved(config.hydra.runtime.choices)
        return Choices(names, self._loader.own_choices(names))


def _number(line: str) -> tuple[str, float] | None:
    """The key and the value, if the override is a plainly written number."""
    if not (found := _NUMBER.fullmatch(line)):
        return None
    return found[1], (float if found[3] or found[4] else int)(found[2])


def _without_hydra(config: DictConfig) -> DictConfig:
    own = copy.deepcopy(config)
    with read_write(own), open_dict(own):
        del own["hydra"]
    return own


def resolved(
    config: DictConfig, choices: Choices, overrides: Sequence[str], further: list[str]
) -> Composed:
    try:
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"Cannot work out {error.full_key}: {cause}.") from error
    keys = frozenset(line.partition("=")[0].lstrip("+") for line in overrides)
    return Composed(plain, choices, keys, tuple(further))
