"""A user's own `_target_`, whose meaning is Hydra's. Only a config that has one loads Hydra."""

from functools import cache
from typing import Any

from mdrun.errors import InputError
from mdrun.runner.code_files import place_of, running


@cache
def load(target: str) -> Any:
    from hydra.utils import get_object

    with running(f"Loading _target_ {target}"):
        try:
            return get_object(target)
        except ImportError as error:
            if error.__cause__ and place_of(error.__cause__):
                raise error.__cause__ from None
            raise InputError(
                f"Cannot load _target_ {target}: {error.__cause__ or error}. Its module must be "
                "in the working directory or the --config-dir, or be installed."
            ) from error


def make(target: str, settings: dict[str, Any], given: dict[str, Any]) -> Any:
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    with running(f"Making {target}"):
        try:
            node = {"_target_": target, **settings}
            return instantiate(node, _convert_="all", _partial_=True)(**given)
        except InstantiationException as error:
            raise error.__cause__ or error from None
